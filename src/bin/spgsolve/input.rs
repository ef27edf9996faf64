//! Reads the files that the arguments name into one system.

use std::{
    io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use spgsolve::{
    Bound, CsrMatrix, Error, Matrix, Method, Solver,
    io::{self as files, Columns, MatrixFile},
};

use crate::{
    args::SystemArgs,
    output::{Outputs, say},
    pool, progress,
};

const STDIN: &str = "standard input";

pub struct System {
    /// The name of the matrix file, for messages.
    pub name: String,
    pub a: CsrMatrix,
    pub b: Columns,
    /// Whether no b was given, so that it is A·1.
    pub b_is_default: bool,
    pub read_time: Duration,
    x0: Option<Columns>,
    lower: Option<Side>,
    upper: Option<Side>,
}

enum Side {
    Number(f64),
    Vector(Vec<f64>),
}

impl SystemArgs {
    /// A checker of outputs that protects these inputs. x0 may be overwritten, to resume a solve.
    pub fn outputs(&self) -> Outputs {
        let inputs = [&self.matrix, &self.rhs, &self.lower, &self.upper];
        Outputs::beside(inputs.into_iter().filter_map(Option::as_deref))
    }

    pub fn read(&self) -> Result<System> {
        let paths = [&self.matrix, &self.rhs, &self.x0, &self.lower, &self.upper];
        let from_stdin = paths
            .into_iter()
            .flatten()
            .filter(|path| is_stdin(path))
            .count();
        ensure!(
            from_stdin <= 1,
            "only one input can be standard input; name a file for the others"
        );
        pool::limit(self.threads);

        let started = Instant::now();
        let path = self.matrix.as_deref().context("no matrix was named")?;
        let name = name_of(path);
        let file = read_matrix_file(path, self.rhs.is_none())?.require_values()?;
        let (n, a) = (file.matrix.rows(), file.matrix);
        if a.rows() != a.cols() {
            Matrix::try_from(&a).context(name.clone())?;
        }
        let given = match (&self.rhs, file.rhs) {
            (Some(path), _) => Some(read_vectors(path, n)?),
            (None, bundled) => {
                bundled.inspect(|_| say(format_args!("b is the one stored in {name}")))
            }
        };
        let b_is_default = given.is_none();
        let b = given.map_or_else(|| row_sums(&a), Ok)?;
        let x0 = self
            .x0
            .as_deref()
            .map(|path| read_vectors(path, n))
            .transpose()?;
        if let Some(x0) = x0
            .as_ref()
            .filter(|x0| x0.count() != 1 && x0.count() != b.count())
        {
            bail!(
                "--x0 has {} columns and b has {}; give one, or one for each",
                x0.count(),
                b.count()
            );
        }
        let (lower, upper) = (read_side(&self.lower, n)?, read_side(&self.upper, n)?);
        Ok(System {
            name,
            a,
            b,
            b_is_default,
            read_time: started.elapsed(),
            x0,
            lower,
            upper,
        })
    }
}

impl System {
    pub fn has_bounds(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    pub fn solver(&self, args: &SystemArgs, method: Method, solves: usize) -> Result<Solver<'_>> {
        let _spinner = progress::spinner("setting up");
        let mut solver = Solver::new(&self.a, &args.options(method).solves(solves))
            .map_err(|error| self.blame(error))?;
        if self.has_bounds() {
            solver.set_bounds(
                bound(&self.lower, f64::NEG_INFINITY),
                bound(&self.upper, f64::INFINITY),
            )?;
        }
        Ok(solver)
    }

    /// The starting point for a column of b.
    pub fn start(&self, column: usize) -> Result<Vec<f64>> {
        let mut x = Vec::new();
        make_room(&mut x, self.a.rows())?;
        match &self.x0 {
            Some(x0) => x.extend_from_slice(x0.column(column.min(x0.count() - 1))),
            // Untouched zeros would fault twice in the solver: when read, and again when written.
            None => x.resize(self.a.rows(), std::hint::black_box(0.0)),
        }
        Ok(x)
    }

    /// Names the matrix file in an error that is its fault.
    pub fn blame(&self, error: Error) -> anyhow::Error {
        match error {
            Error::InvalidOption(_) => error.into(),
            _ => anyhow::Error::from(error).context(self.name.clone()),
        }
    }
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn name_of(path: &Path) -> String {
    if is_stdin(path) {
        STDIN.into()
    } else {
        path.display().to_string()
    }
}

/// A b that the file holds may be broken, unless it is wanted.
pub fn read_matrix_file(path: &Path, wants_b: bool) -> Result<MatrixFile> {
    let _spinner = progress::spinner("reading");
    Ok(match (is_stdin(path), wants_b) {
        (true, true) => MatrixFile::from_reader(io::stdin(), STDIN)?,
        (true, false) => MatrixFile::from_reader_without_rhs(io::stdin(), STDIN)?,
        (false, true) => MatrixFile::open(path)?,
        (false, false) => MatrixFile::open_without_rhs(path)?,
    })
}

fn read_vectors(path: &Path, n: usize) -> Result<Columns> {
    Ok(if is_stdin(path) {
        files::read_vectors_from(io::stdin(), STDIN, n)?
    } else {
        files::read_vectors(path, n)?
    })
}

fn read_side(argument: &Option<PathBuf>, n: usize) -> Result<Option<Side>> {
    let Some(path) = argument else {
        return Ok(None);
    };
    Ok(Some(match path.to_str().map(str::parse) {
        Some(Ok(number)) => Side::Number(number),
        _ if is_stdin(path) => Side::Vector(files::read_bounds_from(io::stdin(), STDIN, n)?),
        _ => Side::Vector(files::read_bounds(path, n)?),
    }))
}

fn bound(side: &Option<Side>, absent: f64) -> Bound<'_> {
    match side {
        None => absent.into(),
        Some(Side::Number(number)) => (*number).into(),
        Some(Side::Vector(values)) => values.into(),
    }
}

fn row_sums(a: &CsrMatrix) -> Result<Columns> {
    let mut sums = Vec::new();
    make_room(&mut sums, a.rows())?;
    sums.extend(a.outer_iterator().map(|row| row.data().iter().sum::<f64>()));
    Ok(Columns::new(a.rows(), sums))
}

/// Reserves `more` entries, or says that they do not fit.
pub fn make_room(vector: &mut Vec<f64>, more: usize) -> Result<()> {
    let megabytes = (more * size_of::<f64>()).div_ceil(1_000_000);
    vector
        .try_reserve_exact(more)
        .map_err(|_| anyhow::anyhow!("not enough memory: the vectors need {megabytes} MB more"))
}
