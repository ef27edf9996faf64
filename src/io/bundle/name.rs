//! Infers the role of an archive's member from its path.

use super::member::TarMember;

const MATRIX_EXTENSIONS: [&str; 8] = ["mtx", "mm", "rb", "hb", "rsa", "rua", "psa", "pua"];
/// Names that mark a file as a right-hand side, but of no particular matrix.
const PLAIN_B: [&str; 4] = ["b", "rhs_b", "vec_b", "vector_b"];

pub(super) struct MemberName {
    pub path: String,
    directory: String,
    stem: String,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum MemberRole {
    /// `name/name.mtx`, which wins over any other matrix.
    MainMatrix,
    Matrix,
    Rhs,
    /// Coordinates, mass matrices, solutions and the like.
    Companion,
}

/// How well a right-hand side's name matches that of a matrix, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NameMatch {
    /// `b`, which may belong to any matrix.
    Plain,
    /// `beam_b`, with `beam_K`; or `beam_wind_b`, with `beam`.
    SameStart,
    /// `beam_b`, with `beam`.
    SameName,
}

impl MemberName {
    /// The name of a member that may hold a matrix or vectors.
    pub fn of(member: &TarMember) -> Option<Self> {
        let (directory, file) = member.path.rsplit_once('/').unwrap_or(("", &member.path));
        let (stem, extension) = file.rsplit_once('.')?;
        let known = MATRIX_EXTENSIONS
            .iter()
            .any(|known| known.eq_ignore_ascii_case(extension));
        // macOS stores each file's attributes in a hidden file with the same extension.
        (member.is_file && known && !stem.starts_with('.')).then(|| Self {
            path: member.path.clone(),
            directory: directory.to_owned(),
            stem: stem.to_owned(),
        })
    }

    pub fn role(&self) -> MemberRole {
        match self.after_folder_name() {
            Some("") => MemberRole::MainMatrix,
            _ if self.stem == "b" || self.stem.ends_with("_b") => MemberRole::Rhs,
            Some("_A") => MemberRole::Matrix,
            Some(suffix) if suffix.starts_with('_') => MemberRole::Companion,
            _ => MemberRole::Matrix,
        }
    }

    /// What follows the folder's name in the stem, if the stem starts with it.
    pub fn after_folder_name(&self) -> Option<&str> {
        let folder = self.directory.rsplit('/').next()?;
        self.stem
            .strip_prefix(folder)
            .filter(|_| !folder.is_empty())
    }

    pub fn match_with(&self, matrix: &Self) -> Option<NameMatch> {
        if self.extends(matrix) && self.stem.len() > matrix.stem.len() + "_b".len() {
            // In the collection, `name_Zeros_b` belongs to another part of the data.
            return (matrix.role() != MemberRole::MainMatrix).then_some(NameMatch::SameStart);
        }
        let stem = self.stem.to_ascii_lowercase();
        let matrix = matrix.stem.to_ascii_lowercase();
        match stem
            .strip_suffix("_b")
            .and_then(|owner| matrix.strip_prefix(owner))
        {
            Some("") => Some(NameMatch::SameName),
            Some(rest) if rest.starts_with(['_', '-', '.']) => Some(NameMatch::SameStart),
            _ => PLAIN_B.contains(&&*stem).then_some(NameMatch::Plain),
        }
    }

    pub fn is_beside(&self, other: &Self) -> bool {
        self.directory == other.directory
    }

    /// Whether this is the name of `matrix` with a suffix.
    pub fn extends(&self, matrix: &Self) -> bool {
        let suffix = self.stem.strip_prefix(&matrix.stem);
        suffix.is_some_and(|suffix| suffix.starts_with('_'))
    }
}
