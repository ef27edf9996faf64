//! Reads the files that the arguments name into one system.

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use spgsolve::{Bound, Error, Method, Solver, io::Columns};

use crate::{
    args::SystemArgs,
    failure::for_program,
    files::{file_of, is_stdin, name_of, try_reserve},
    local_matrix::LocalMatrix,
    near_null::NearNullInputs,
    output::{OutputChecker, say},
    pool, processes, progress,
};

/// A, b and the other inputs of a solve, as read from their files.
pub struct LoadedSystem {
    /// The name of the matrix file, for messages.
    pub name: String,
    pub a: LocalMatrix,
    pub b: Columns,
    /// Whether no b was given, so that it is A·1.
    pub b_is_default: bool,
    pub read_time: Duration,
    /// What the readers chose in all the input files, in sentences that each name their file.
    pub notes: Vec<String>,
    hints: NearNullInputs,
    x0: Option<Columns>,
    lower: Option<NumberOrVector>,
    upper: Option<NumberOrVector>,
}

/// The shapes of matrix that a command takes.
#[derive(PartialEq)]
pub enum Shape {
    Square,
    Any,
}

/// The value of an option such as `--lower`.
pub enum NumberOrVector {
    Number(f64),
    Vector(Vec<f64>),
}

impl SystemArgs {
    /// A checker that keeps the outputs from overwriting these inputs. x0 is left out, because x
    /// may replace it to resume a solve.
    pub fn outputs(&self, more_inputs: &[&Option<PathBuf>]) -> OutputChecker {
        let inputs = [
            &self.matrix,
            &self.rhs,
            &self.lower,
            &self.upper,
            &self.coordinates,
            &self.near_null,
        ];
        OutputChecker::protecting(
            inputs
                .iter()
                .chain(more_inputs)
                .filter_map(|path| path.as_deref())
                .map(file_of),
        )
    }

    pub fn read(&self) -> Result<LoadedSystem> {
        self.read_as(Shape::Square, &[])
    }

    /// `more_inputs` are those that the command reads itself.
    pub fn read_as(&self, shape: Shape, more_inputs: &[&Option<PathBuf>]) -> Result<LoadedSystem> {
        let paths = [
            &self.matrix,
            &self.rhs,
            &self.x0,
            &self.lower,
            &self.upper,
            &self.coordinates,
            &self.near_null,
        ];
        let from_stdin = paths
            .into_iter()
            .chain(more_inputs.iter().copied())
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
        let (a, bundled, mut notes) = LocalMatrix::read(path, self.format, self.rhs.is_none())?;
        if shape == Shape::Square {
            a.ensure_square().context(name.clone())?;
        }
        let given = match (&self.rhs, bundled) {
            (Some(path), _) => Some(a.read_rhs(path)?),
            (None, bundled) => {
                bundled.inspect(|_| say(format_args!("b is the one stored in {name}")))
            }
        };
        let b_is_default = given.is_none();
        let b = given.map_or_else(|| a.sums(), Ok)?;
        let x0 = self
            .x0
            .as_deref()
            .map(|path| a.read_vectors(path))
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
        let hints = NearNullInputs {
            coordinates: self
                .coordinates
                .as_deref()
                .map(|path| a.read_coordinates(path))
                .transpose()?,
            near_null: self
                .near_null
                .as_deref()
                .map(|path| a.read_vectors(path))
                .transpose()?,
        };
        let vectors = [
            x0.as_ref(),
            hints.coordinates.as_ref(),
            hints.near_null.as_ref(),
        ];
        for columns in [&b].into_iter().chain(vectors.into_iter().flatten()) {
            notes.extend_from_slice(columns.notes());
        }
        let lower = read_number_or_vector(&self.lower, &mut notes, |path| a.read_bounds(path))?;
        let upper = read_number_or_vector(&self.upper, &mut notes, |path| a.read_bounds(path))?;
        Ok(LoadedSystem {
            hints,
            notes,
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

impl LoadedSystem {
    pub fn has_bounds(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    pub fn bounds(&self) -> [Bound<'_>; 2] {
        [
            bound(&self.lower, f64::NEG_INFINITY),
            bound(&self.upper, f64::INFINITY),
        ]
    }

    pub fn solver(&self, args: &SystemArgs, method: Method, solves: usize) -> Result<Solver<'_>> {
        let _spinner = progress::spinner("setting up");
        let options =
            processes::collective_result(self.hints.add_to(args.options(method).solves(solves)))?;
        let mut solver = self
            .a
            .solver(&options)
            .map_err(|error| self.in_matrix_file(error))?;
        if self.has_bounds() {
            let [lower, upper] = self.bounds();
            solver.set_bounds(lower, upper)?;
        }
        Ok(solver)
    }

    /// The starting point for a column of b.
    pub fn start(&self, column: usize) -> Result<Vec<f64>> {
        let mut x = Vec::new();
        try_reserve(&mut x, self.a.count())?;
        match &self.x0 {
            Some(x0) => x.extend_from_slice(x0.column(column.min(x0.count() - 1))),
            // Writing the zeros now spares the solver two page faults for each page: one when it
            // reads, and one when it writes.
            None => x.resize(self.a.count(), std::hint::black_box(0.0)),
        }
        Ok(x)
    }

    /// Adds the name of the matrix file to an error, unless an option caused it.
    pub fn in_matrix_file(&self, error: Error) -> anyhow::Error {
        match error {
            Error::InvalidOption(_) => error.into(),
            _ => anyhow::Error::from(for_program(error)).context(self.name.clone()),
        }
    }
}

pub fn read_number_or_vector(
    argument: &Option<PathBuf>,
    notes: &mut Vec<String>,
    read: impl FnOnce(&Path) -> Result<(Vec<f64>, Vec<String>)>,
) -> Result<Option<NumberOrVector>> {
    let Some(path) = argument else {
        return Ok(None);
    };
    if let Some(Ok(number)) = path.to_str().map(str::parse) {
        return Ok(Some(NumberOrVector::Number(number)));
    }
    let (values, chosen) = read(path)?;
    notes.extend(chosen);
    Ok(Some(NumberOrVector::Vector(values)))
}

pub fn bound(side: &Option<NumberOrVector>, absent: f64) -> Bound<'_> {
    match side {
        None => absent.into(),
        Some(NumberOrVector::Number(number)) => (*number).into(),
        Some(NumberOrVector::Vector(values)) => values.into(),
    }
}
