//! Selects the matrix, its right-hand side or the vectors among the arrays of one file.

use std::cmp::Ordering;

use crate::io::contents::{Contents, VectorContents, Wanted};
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::memory;
use crate::io::number::Infinity;

pub const MAX_ARRAYS: usize = 10_000;
/// The most arrays that a message lists.
const LISTED: usize = 12;
/// The usual names of a system's matrix, in increasing order of certainty.
const MATRIX_NAMES: [&str; 2] = ["k", "a"];
const RHS_NAMES: [&str; 3] = ["b", "f", "rhs"];
/// What NumPy calls an array that was saved without a name.
pub(super) const UNNAMED: &str = "arr_0";
/// Where the SuiteSparse collection keeps A and b.
const PROBLEM: [&str; 2] = ["Problem.A", "Problem.b"];

/// What is known of an array before its numbers are read.
pub(super) struct ArrayInfo {
    /// The array's path, like `Problem.A`. In a file without names, it is the array's position,
    /// counted from 1.
    pub name: String,
    pub shape: (usize, usize),
    pub is_sparse: bool,
}

impl ArrayInfo {
    fn is_square(&self) -> bool {
        self.shape.0 == self.shape.1 && self.shape.0 > 1
    }

    fn has_length(&self, n: usize) -> bool {
        (self.shape.0 == n && self.shape.1 > 0) || self.shape == (1, n)
    }

    /// The path of the enclosing struct, and the array's own name.
    fn place(&self) -> (&str, &str) {
        self.name.rsplit_once('.').unwrap_or(("", &self.name))
    }

    fn is_position(&self) -> bool {
        self.place().1.bytes().all(|byte| byte.is_ascii_digit())
    }

    fn is_named_like_rhs(&self) -> bool {
        let own = self.place().1;
        self.is_position() || RHS_NAMES.iter().any(|rhs| rhs.eq_ignore_ascii_case(own))
    }

    /// How strongly the name suggests that this array is A. PETSc's first object scores highest.
    fn name_score(&self) -> Option<usize> {
        match self.place().1 {
            "1" => Some(MATRIX_NAMES.len()),
            // The matrix of `save_npz`.
            UNNAMED if self.is_sparse => Some(0),
            own => MATRIX_NAMES
                .iter()
                .position(|name| name.eq_ignore_ascii_case(own)),
        }
    }

    /// Whether this array is as likely to be A as `preferred`, which was chosen for being sparse or
    /// square. A dense array competes if it has the same size and as good a name, or is larger and
    /// has a better name.
    fn competes_with(&self, preferred: &Self) -> bool {
        let (own, other) = (self.name_score(), preferred.name_score());
        match self.shape.0.cmp(&preferred.shape.0) {
            // A pickled matrix has no known shape.
            _ if !self.is_square() => self.is_sparse && self.shape == (1, 1) && own > other,
            Ordering::Less => false,
            Ordering::Equal => own >= other && (own.is_some() || !self.is_named_like_rhs()),
            Ordering::Greater => own > other,
        }
    }

    fn describe(&self) -> String {
        format!("`{}` ({} × {})", self.name, self.shape.0, self.shape.1)
    }
}

pub(super) struct ArraySelector<'a> {
    wanted: Wanted,
    choice: Option<&'a str>,
    labels: Vec<ArrayInfo>,
    /// The contents of each array that was read. Errors are stored instead of returned, since
    /// another array may be chosen.
    contents: Vec<Option<Result<Contents>>>,
}

impl<'a> ArraySelector<'a> {
    pub fn new(wanted: Wanted, choice: Option<&'a str>) -> Self {
        Self {
            wanted,
            choice,
            labels: Vec::new(),
            contents: Vec::new(),
        }
    }

    /// Records an array, and calls `read` if it may be needed. Returns whether it was read
    /// successfully.
    pub fn offer(
        &mut self,
        label: ArrayInfo,
        read: impl FnOnce() -> Result<Contents>,
    ) -> Result<bool> {
        if self.labels.len() == MAX_ARRAYS {
            return Err(too_many());
        }
        let may_be_needed = match (self.wanted, self.choice) {
            (Wanted::Matrix, _) if label.is_named_like_rhs() => true,
            (_, Some(choice)) => label.name == choice,
            _ if self.labels.is_empty() => true,
            (Wanted::Matrix, None) => label.is_sparse || label.shape.0 == label.shape.1,
            (Wanted::Vectors { n, .. }, None) => label.has_length(n),
        };
        if may_be_needed {
            memory::check_spare()?;
        }
        let contents = may_be_needed.then(read);
        let is_read = matches!(contents, Some(Ok(_)));
        self.labels.push(label);
        self.contents.push(contents);
        Ok(is_read)
    }

    /// The error in the last array, for formats that cannot be read beyond an error.
    pub fn last_error(&self) -> Option<ReadError> {
        self.contents.last()?.as_ref()?.as_ref().err().cloned()
    }

    pub fn into_contents(mut self) -> Result<Contents> {
        match self.wanted {
            Wanted::Matrix => {
                let a = self.pick(
                    "A",
                    &[
                        &|label| label.name == PROBLEM[0] && label.is_sparse,
                        &|label| label.is_sparse && label.is_square(),
                        &ArrayInfo::is_square,
                        &|label| label.is_sparse,
                        &|label| label.shape == (1, 1) && !label.is_named_like_rhs(),
                    ],
                )?;
                self.check_unambiguous(a)?;
                let mut contents = self.take(a, Infinity::Refused)?;
                if self.choice.is_none() {
                    contents.notes.extend(self.note(a, " as A"));
                }
                contents.rhs = self.rhs_of(a).transpose();
                Ok(contents)
            }
            Wanted::Vectors { n, infinity } => {
                let vectors = self.pick(
                    &format!("a vector of length {n}"),
                    &[
                        &|label| label.name == PROBLEM[1] && label.has_length(n),
                        &|label| label.has_length(n) && !label.is_square(),
                        &|label| label.has_length(n) && !label.is_sparse,
                    ],
                )?;
                let label = &self.labels[vectors];
                if self.choice.is_none() && label.is_sparse && label.is_square() {
                    return Err(invalid!(
                        "the file holds a matrix, but no vector; name another file"
                    ));
                }
                let mut contents = self.take(vectors, infinity)?;
                if self.choice.is_none() {
                    contents.notes.extend(self.note(vectors, ""));
                }
                Ok(contents)
            }
        }
    }

    /// Returns the array that the caller named. Otherwise the `tests` are tried in order, and the
    /// first that any array passes must be passed by exactly one. A file's only array is taken in
    /// any case.
    fn pick(&self, role: &str, tests: &[&dyn Fn(&ArrayInfo) -> bool]) -> Result<usize> {
        let all = self.find(|_| true);
        if all.is_empty() {
            return Err(invalid!(
                "the file holds no matrix or vector of numbers; check the step that wrote it"
            ));
        }
        if let Some(choice) = self.choice {
            let chosen = self.find(|label| label.name == choice).first().copied();
            let lead = format!("no array is called {}; there is", quoted(choice.as_bytes()));
            return chosen.ok_or_else(|| self.choose_among(&lead, &all));
        }
        let mut passing = tests.iter().map(|test| self.find(test));
        match passing.find(|found| !found.is_empty()).as_deref() {
            Some(&[only]) => Ok(only),
            Some(several) => Err(self.choose_among(&format!("{role} could be"), several)),
            None if all.len() == 1 => Ok(0),
            None => Err(self.choose_among(&format!("nothing looks like {role}; there is"), &all)),
        }
    }

    /// Refuses a doubtful choice of A, so that a sparse preconditioner or mass matrix is not taken
    /// in place of a dense A.
    fn check_unambiguous(&self, a: usize) -> Result<()> {
        let preferred = &self.labels[a];
        if self.choice.is_some() || preferred.name == PROBLEM[0] {
            return Ok(());
        }
        match &self.find(|label| label.name == preferred.name || label.competes_with(preferred))[..]
        {
            [_] => Ok(()),
            several => Err(self.choose_among("A could be", several)),
        }
    }

    /// A note that the array `at` was taken in this `role`, if the file has other arrays.
    fn note(&self, at: usize, role: &str) -> Option<String> {
        let taken = &self.labels[at];
        // PETSc's usual file, a matrix and then b, leaves no choice.
        let is_usual = !role.is_empty() && taken.is_position() && self.labels.len() == 2;
        let others = self.find(|label| label.name != taken.name);
        (!others.is_empty() && !is_usual).then(|| {
            let (taken, others) = (taken.describe(), self.list(&others, ", "));
            format!("{taken} was taken{role}; the file also holds {others}")
        })
    }

    /// Finds the right-hand side of the matrix `a`. A vector that fits but is not named like b
    /// gives an error, so that it is not ignored silently.
    fn rhs_of(&mut self, a: usize) -> Result<Option<Box<VectorContents>>> {
        let matrix = &self.labels[a];
        let n = matrix.shape.0;
        let is_beside = |b: &ArrayInfo| b.name != matrix.name && b.place().0 == matrix.place().0;
        let fits = |b: &ArrayInfo| is_beside(b) && b.has_length(n) && !b.is_square();
        let named = match matrix.name == PROBLEM[0] {
            true => self.find(|b| b.name == PROBLEM[1]),
            false => self.find(|b| b.is_named_like_rhs() && fits(b)),
        };
        let wrong_length = self.find(|b| is_beside(b) && matches!(b.place().1, "b" | "rhs"));
        match (&named[..], &wrong_length[..]) {
            (&[b], _) | ([], &[b]) => {
                let member = self.member(b).map(String::from);
                let mut contents = self.take(b, Infinity::Refused)?;
                contents.notes.extend(self.note(b, " as b"));
                contents.into_vectors(n, member).map(Some)
            }
            ([], _) => match &self.find(fits)[..] {
                others if others.is_empty() || matrix.name == PROBLEM[0] => Ok(None),
                others => Err(self.choose_among("b could be", others)),
            },
            (several, _) => Err(self.choose_among("b could be", several)),
        }
    }

    fn find(&self, test: impl Fn(&ArrayInfo) -> bool) -> Vec<usize> {
        let all = 0..self.labels.len();
        all.filter(|&at| test(&self.labels[at])).collect()
    }

    fn take(&mut self, at: usize, infinity: Infinity) -> Result<Contents> {
        let contents = self.contents[at].take();
        let unread = || Err(self.choose_among("no array was chosen; there is", &[at]));
        let checked = contents
            .unwrap_or_else(unread)
            .and_then(|contents| check_values(contents, infinity));
        checked.map_err(|error| error.in_member(self.member(at)))
    }

    /// The name of an array, if the file has others.
    fn member(&self, at: usize) -> Option<&str> {
        (self.labels.len() > 1).then(|| &*self.labels[at].name)
    }

    fn list(&self, arrays: &[usize], joint: &str) -> String {
        let listed = arrays.iter().take(LISTED);
        let mut list: Vec<_> = listed.map(|&at| self.labels[at].describe()).collect();
        if arrays.len() > LISTED {
            list.push(format!("{} more", arrays.len() - LISTED));
        }
        list.join(joint)
    }

    fn choose_among(&self, lead: &str, candidates: &[usize]) -> ReadError {
        invalid!(
            "{lead} {}; choose by putting a name after the file's, as in `FILE:{}`",
            self.list(candidates, " or "),
            self.labels[candidates[0]].name
        )
    }
}

pub fn too_many() -> ReadError {
    invalid!("the file has over {MAX_ARRAYS} arrays; put the matrix in a file of its own")
}

fn check_values(contents: Contents, infinity: Infinity) -> Result<Contents> {
    let is_refused = |value: f64| match infinity {
        Infinity::Refused => !value.is_finite(),
        Infinity::Allowed => value.is_nan(),
    };
    let position = contents.values().iter().copied().position(is_refused);
    let error = position.and_then(|position| contents.entries().nth(position));
    match error {
        None => Ok(contents),
        Some((row, column, value)) => Err(invalid!(
            "the entry in row {} and column {}, counted from 1, is {value}; \
             mend the step that computed it",
            row + 1,
            column + 1
        )),
    }
}
