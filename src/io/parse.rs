//! Opens a file, detects its format, and calls that format's parser.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use super::arrays::Container;
use super::contents::{Contents, Wanted};
use super::error::{ReadError, Result, invalid};
use super::listing::{self, Format};
use super::number::Infinity;
use super::stream::{Decompressed, MAX_LINE, Text};
use super::{bundle, harwell_boeing, market, table, unsupported};

/// The bytes allowed for each value on a line that holds a whole vector.
const VALUE_WIDTH: usize = 64;

pub(super) struct InputFile<'a> {
    reader: Box<dyn Read + Send + 'a>,
    /// The file's name in messages.
    pub name: String,
    /// The array that the caller chose: `K` in `model.mat:K`.
    choice: Option<String>,
}

impl<'a> InputFile<'a> {
    pub fn new(reader: impl Read + Send + 'a, name: &str) -> Self {
        Self {
            reader: Box::new(reader),
            name: name.to_owned(),
            choice: None,
        }
    }

    /// A colon chooses an array only if no file has the whole name.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let error = match File::open(path) {
            Ok(file) => return Ok(Self::new(file, &name)),
            Err(error) => error,
        };
        match name.rsplit_once(':') {
            Some((file, choice))
                if error.kind() == ErrorKind::NotFound && Path::new(file).is_file() =>
            {
                Ok(Self {
                    choice: Some(choice.to_owned()),
                    ..Self::open(Path::new(file))?
                })
            }
            _ => Err(ReadError::system(&error).in_file(&name)),
        }
    }

    /// `format` applies only to text without a banner. A file that identifies its own format is
    /// read in that format.
    pub fn parse(self, wanted: Wanted, format: Option<Format>) -> Result<Contents> {
        self.decompress()?.parse(wanted, format)
    }

    pub fn decompress(self) -> Result<OpenedFile<'a>> {
        Ok(OpenedFile {
            bytes: Decompressed::new(self.reader)?,
            choice: self.choice,
        })
    }
}

/// An open file, with its first decompressed bytes available for format detection.
pub(super) struct OpenedFile<'a> {
    pub bytes: Decompressed<'a>,
    pub choice: Option<String>,
}

impl OpenedFile<'_> {
    pub fn parse(self, wanted: Wanted, format: Option<Format>) -> Result<Contents> {
        let mut bytes = self.bytes;
        let contents = match (Container::of(&bytes.head), self.choice.as_deref()) {
            (Some(container), choice) => container.read(&mut bytes, wanted, choice),
            (None, _) if unsupported::is_matlab_4(&bytes.head) => Err(unsupported::matlab_4()),
            (None, Some(_)) if unsupported::octave_type(&bytes.head).is_some() => {
                Err(ReadError::invalid(unsupported::OCTAVE_TEXT))
            }
            (None, Some(choice)) => Err(invalid!(
                "only .mat, .npz and PETSc files hold arrays to choose from; leave out `:{choice}`"
            )),
            _ if bundle::is_tar(&bytes.head) => parse_bundle(&mut bytes, wanted, format),
            _ => parse_text(&mut bytes, wanted, format),
        };
        match contents {
            Ok(contents) => bytes.finish().map(|()| contents),
            Err(error) => Err(bytes.root_cause(error)),
        }
    }
}

fn parse_bundle(
    bytes: &mut Decompressed,
    wanted: Wanted,
    format: Option<Format>,
) -> Result<Contents> {
    let contents = bundle::read(bytes, |member| parse_text(member, wanted, format))?;
    match wanted {
        Wanted::Vectors { n, .. } if contents.rhs.is_none() && contents.shape == (n, n) => {
            Err(invalid!(
                "the archive holds a matrix, but no vector named like name/name_b.mtx; name another file"
            ))
        }
        _ => Ok(contents),
    }
}

fn parse_text(
    bytes: &mut (dyn Read + Send),
    wanted: Wanted,
    format: Option<Format>,
) -> Result<Contents> {
    let (row_len, infinity) = match wanted {
        Wanted::Matrix => (0, Infinity::Refused),
        Wanted::Vectors { n, infinity } => (n.saturating_mul(VALUE_WIDTH), infinity),
    };
    let mut text = Text::new(bytes, MAX_LINE.saturating_add(row_len))?;
    if let Some(title_lines) = harwell_boeing::find_header(text.lookahead()?) {
        return harwell_boeing::read(&mut text, title_lines);
    }
    if let Some(kind) = unsupported::octave_type(text.lookahead()?) {
        // Apart from their comment lines, these types are a plain table and a plain list of
        // entries.
        let is_full = matches!(
            kind,
            b"matrix" | b"float matrix" | b"scalar" | b"float scalar"
        );
        let contents = match (wanted, format) {
            (Wanted::Vectors { n, .. }, _) if is_full => table::read(&mut text, n, infinity),
            (Wanted::Matrix, Some(format @ Format::Triplets)) if kind == b"sparse matrix" => {
                listing::read(&mut text, format)
            }
            _ => return Err(ReadError::invalid(unsupported::OCTAVE_TEXT)),
        };
        return contents.map_err(|error| error.with_hint(unsupported::OCTAVE_TEXT));
    }
    if unsupported::is_hypre_vector(text.lookahead()?) {
        return Err(unsupported::hypre_vector());
    }
    let Some(line) = market::skip_to_banner(&mut text)? else {
        return Err(invalid!(
            "the file is empty, or has only comments; check the step that wrote it"
        ));
    };
    if market::is_banner(line) {
        return market::read(&mut text, infinity);
    }
    let no_banner = market::no_banner(line);
    let refusal = match (wanted, format) {
        _ if line.trim_ascii_start().starts_with(b"%") => no_banner,
        (Wanted::Vectors { n, .. }, _) => return table::read(&mut text, n, infinity),
        (Wanted::Matrix, Some(format)) => return listing::read(&mut text, format),
        (Wanted::Matrix, None) => listing::recognise(text.lookahead()?).unwrap_or(no_banner),
    };
    Err(refusal.at(text.line + 1))
}
