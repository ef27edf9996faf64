//! The formats that arguments can name.

use clap::ValueEnum;
use spgsolve::io::Format;

#[derive(Clone, Copy, ValueEnum)]
pub enum InputFormat {
    Triplets,
    Triplets0,
    Abaqus,
}

impl From<InputFormat> for Format {
    fn from(format: InputFormat) -> Self {
        match format {
            InputFormat::Triplets => Self::Triplets,
            InputFormat::Triplets0 => Self::Triplets0,
            InputFormat::Abaqus => Self::Abaqus,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum OutputFormat {
    Market,
    Npy,
    Csv,
}
