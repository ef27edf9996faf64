//! SuiteSparse bundles: tar archives that hold `name/name.mtx`, and perhaps `name/name_b.mtx`.

mod candidates;
mod member;
mod name;

use std::io::Read;

use candidates::BundleCandidates;
use member::TarMember;
pub(super) use member::is_tar;
use name::MemberName;

use super::contents::Contents;
use super::error::{Result, cut_off, invalid};
use super::stream::Decompressed;

const TAR_BLOCK: u64 = 512;
const MAX_MEMBERS: usize = 10_000;

/// Reads the main matrix and its right-hand sides, each with `parse`, in one pass.
pub(super) fn read(
    archive: &mut Decompressed,
    parse: impl Fn(&mut (dyn Read + Send)) -> Result<Contents>,
) -> Result<Contents> {
    let (mut candidates, mut files) = (BundleCandidates::default(), 0);
    for _ in 0..MAX_MEMBERS {
        let Some(member) = TarMember::next(archive)? else {
            return candidates.into_contents(files);
        };
        files += usize::from(member.is_file);
        let mut body = archive.by_ref().take(member.size);
        if let Some(name) = MemberName::of(&member) {
            candidates.offer(name, || {
                parse(&mut body).map_err(|e| e.in_file(&member.path))
            });
        }
        let unread = body.limit();
        if archive.skip(unread)? < unread {
            return Err(cut_off());
        }
        archive.skip(member.size.wrapping_neg() % TAR_BLOCK)?;
    }
    Err(invalid!(
        "the archive has over {MAX_MEMBERS} members; unpack the matrix and name that file"
    ))
}
