//! The header of a `.npy` array: a Python dict that gives its type, order and shape.

use std::io::Read;

use crate::io::arrays::numbers::{NumberClass, NumberType, checked_shape, corrupt, read_exactly};
use crate::io::contents::{Contents, ValueStorage, complex};
use crate::io::error::{Result, invalid, quoted};

pub const NPY_MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 16;

pub(super) struct NpyHeader {
    /// NumPy's type string, like `<f8`. It is empty for a structured array, whose type is a list.
    descr: String,
    pub fortran_order: bool,
    pub sizes: Vec<usize>,
}

impl NpyHeader {
    pub fn read(stream: &mut dyn Read) -> Result<Self> {
        let (mut start, mut len) = ([0; 8], [0; 4]);
        read_exactly(stream, &mut start)?;
        match start.strip_prefix(NPY_MAGIC) {
            Some([1, _]) => read_exactly(stream, &mut len[..2])?,
            Some([2 | 3, _]) => read_exactly(stream, &mut len)?,
            _ => return Err(corrupt("an array is not of .npy version 1, 2 or 3")),
        }
        let len = u32::from_le_bytes(len) as usize;
        if len > MAX_HEADER {
            return Err(corrupt("the header of an array is too long"));
        }
        let mut text = vec![0; len];
        read_exactly(stream, &mut text)?;
        Self::parse(&String::from_utf8_lossy(&text))
            .ok_or_else(|| corrupt("the header of an array lacks its type, order or shape"))
    }

    fn parse(text: &str) -> Option<Self> {
        let text: String = text.split_whitespace().collect();
        let text = text.replace('"', "'");
        let after = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1);
        let descr = match after("descr")?.strip_prefix('\'') {
            Some(rest) => rest.split_once('\'')?.0,
            None => "",
        };
        let (sizes, _) = after("shape")?.strip_prefix('(')?.split_once(')')?;
        // Python 2 ends a long integer with L.
        let sizes = sizes.split_terminator(',');
        let sizes = sizes.map(|size| size.trim_end_matches('L').parse().ok());
        Some(Self {
            descr: descr.to_owned(),
            fortran_order: match after("fortran_order")?.split([',', '}']).next()? {
                "True" => true,
                "False" => false,
                _ => return None,
            },
            sizes: sizes.collect::<Option<_>>()?,
        })
    }

    /// The letter of the type, and the number after it.
    fn code(&self) -> (&str, usize) {
        let code = self.descr.trim_start_matches(['<', '>', '|', '=']);
        let (letter, width) = code.split_at_checked(1).unwrap_or_default();
        (letter, width.parse().unwrap_or(0))
    }

    pub fn is_pickled(&self) -> bool {
        self.code().0 == "O"
    }

    pub fn number_type(&self) -> Result<NumberType> {
        let (letter, width) = self.code();
        let class = match letter {
            "f" => Some(NumberClass::Real),
            "i" => Some(NumberClass::Signed),
            "u" | "b" => Some(NumberClass::Unsigned),
            "c" => return Err(complex()),
            "O" => {
                return Err(invalid!(
                    "the array holds pickled Python objects, which are never loaded; \
                     write a sparse matrix with scipy.sparse.save_npz"
                ));
            }
            _ => None,
        };
        let number = class.and_then(|class| NumberType::new(class, width, self.is_big_endian()));
        number.ok_or_else(|| {
            let held = match &*self.descr {
                "" => "records".into(),
                descr => format!("the type {}", quoted(descr.as_bytes())),
            };
            invalid!("the array holds {held}; convert it to float64 before saving it")
        })
    }

    fn is_big_endian(&self) -> bool {
        self.descr.starts_with('>')
    }

    pub fn len(&self) -> usize {
        let sizes = self.sizes.iter();
        sizes.fold(1, |len, &size| len.saturating_mul(size))
    }

    /// The shape as a matrix, in which a vector is a column.
    pub fn shape(&self) -> Result<(usize, usize)> {
        match self.sizes[..] {
            [] | [_] => checked_shape(self.len(), 1),
            [rows, columns] => checked_shape(rows, columns),
            _ => Err(invalid!(
                "the array has {} dimensions; reshape it to one or two",
                self.sizes.len()
            )),
        }
    }

    pub fn values(&self, stream: &mut dyn Read) -> Result<Vec<f64>> {
        self.number_type()?.values(stream, self.len())
    }

    pub fn dense(&self, stream: &mut dyn Read) -> Result<Contents> {
        let shape = self.shape()?;
        let body = match self.fortran_order {
            true => ValueStorage::Dense,
            false => ValueStorage::DenseRows,
        };
        Ok(Contents::general(shape, body(self.values(stream)?)))
    }

    /// Reads a short ASCII string, stored as bytes or as UTF-32.
    pub fn word(&self, stream: &mut dyn Read) -> Result<Vec<u8>> {
        let mut bytes = match self.code() {
            ("S", len @ ..16) => vec![0; len],
            ("U", len @ ..16) => vec![0; 4 * len],
            _ => Vec::new(),
        };
        read_exactly(stream, &mut bytes)?;
        bytes.retain(|&byte| byte != 0);
        Ok(bytes)
    }
}
