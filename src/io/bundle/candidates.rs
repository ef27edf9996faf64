//! Picks the matrix and its right-hand side from members that come in any order.

use super::name::{MemberName, MemberRole, NameMatch};
use crate::io::contents::{Contents, VectorContents};
use crate::io::error::{ReadError, Result, invalid};

/// The right b is known only at the end of the archive, so up to this many candidates are kept.
const MAX_RHS: usize = 16;

/// The members seen so far. Their errors are stored instead of returned, since a better candidate
/// may follow.
#[derive(Default)]
pub(super) struct BundleCandidates {
    matrix: Option<(MemberName, Result<Contents>)>,
    other_matrices: Vec<MemberName>,
    right_hand_sides: Vec<(MemberName, Result<Contents>)>,
    rhs_counts: [usize; 2],
}

impl BundleCandidates {
    pub fn offer(&mut self, name: MemberName, parse: impl FnOnce() -> Result<Contents>) {
        let best = self.matrix.as_ref().map(|(best, _)| best.role());
        match (name.role(), best) {
            (MemberRole::Companion, _) => {}
            (MemberRole::Rhs, _) => self.offer_rhs(name, parse),
            (_, None) | (MemberRole::MainMatrix, Some(MemberRole::Matrix)) => {
                let replaced = self.matrix.take().map(|(replaced, _)| replaced);
                self.other_matrices.extend(replaced);
                self.matrix = Some((name, parse()));
            }
            _ => self.other_matrices.push(name),
        }
    }

    fn offer_rhs(&mut self, name: MemberName, parse: impl FnOnce() -> Result<Contents>) {
        // The b of `name/name.mtx` is counted separately, so that other candidates cannot exclude
        // it.
        let count = &mut self.rhs_counts[usize::from(name.after_folder_name() == Some("_b"))];
        *count += 1;
        let contents = match *count <= MAX_RHS {
            true => parse(),
            false => Err(invalid!(
                "the archive holds over {MAX_RHS} right-hand sides; \
                 unpack it and name the files to use"
            )),
        };
        self.right_hand_sides.push((name, contents));
    }

    /// Returns the chosen matrix with its right-hand side. `files` counts all files in the archive.
    pub fn into_contents(mut self, files: usize) -> Result<Contents> {
        let Some((name, contents)) = self.matrix.take() else {
            return Err(invalid!(
                "the archive holds no matrix named like name/name.mtx or name/name.rb; \
                 unpack it and name the file to use"
            ));
        };
        if let Some(other) = self.other_matrices.iter().find(|m| m.role() == name.role()) {
            return Err(both(&name, other));
        }
        let mut contents = contents?;
        if files > 1 {
            contents
                .notes
                .push(format!("of its {files} files, {} was taken", name.path));
        }
        let rhs = self.take_rhs(&name, contents.shape.0).or(contents.rhs);
        contents.rhs = rhs.or_else(|| self.unmatched_rhs(&name).map(Err));
        Ok(contents)
    }

    /// Removes and returns the right-hand side whose name matches that of `matrix` best.
    fn take_rhs(&mut self, matrix: &MemberName, n: usize) -> Option<Result<Box<VectorContents>>> {
        let only_matrix = self.other_matrices.is_empty();
        let closeness = |b: &MemberName| {
            let name_match = b.match_with(matrix)?;
            (name_match > NameMatch::Plain || only_matrix)
                .then_some((name_match, b.is_beside(matrix)))
        };
        let all = &mut self.right_hand_sides;
        let closest = all.iter().filter_map(|(b, _)| closeness(b)).max()?;
        let mut winners = all.extract_if(.., |(b, _)| closeness(b) == Some(closest));
        let (b, contents) = winners.next()?;
        Some(match winners.next() {
            Some((other, _)) => Err(both(&b, &other)),
            None => contents.and_then(|mut contents| {
                contents.notes.push(format!("{} was taken as b", b.path));
                contents.into_vectors(n, Some(b.path))
            }),
        })
    }

    /// An error for a b whose name matches no matrix. It may be meant for `matrix`, so it must not
    /// be ignored silently.
    fn unmatched_rhs(&self, matrix: &MemberName) -> Option<ReadError> {
        let has_owner = |b: &MemberName| {
            let mut others = self.other_matrices.iter();
            b.extends(matrix) || others.any(|other| b.match_with(other) > Some(NameMatch::Plain))
        };
        let mut first_few = self.right_hand_sides.iter().take(MAX_RHS);
        let (unmatched, _) = first_few.find(|(b, _)| !has_owner(b))?;
        Some(invalid!(
            "the archive holds {}, which is not named after {}; \
             if it is the right-hand side, unpack it and name that file",
            unmatched.path,
            matrix.path
        ))
    }
}

fn both(one: &MemberName, other: &MemberName) -> ReadError {
    invalid!(
        "the archive holds both {} and {}; unpack it and name the files to use",
        one.path,
        other.path
    )
}
