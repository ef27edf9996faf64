//! Vectors of one length, side by side.

/// Dense vectors of one length, stored one after another: right-hand sides or solutions.
///
/// ```
/// let b = spgsolve::io::Columns::new(2, vec![6.0, 7.0, 11.0, 0.0]);
/// assert_eq!(b.count(), 2);
/// assert_eq!(b.column(1), [11.0, 0.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Columns {
    rows: usize,
    count: usize,
    values: Vec<f64>,
    pub(super) notes: Vec<String>,
}

/// The notes are not compared.
impl PartialEq for Columns {
    fn eq(&self, other: &Self) -> bool {
        (self.rows, self.count, &self.values) == (other.rows, other.count, &other.values)
    }
}

impl Columns {
    /// Takes `values` as columns of length `rows`. No values in no rows make one empty column.
    ///
    /// # Panics
    ///
    /// If `values` does not hold a whole number of columns.
    pub fn new(rows: usize, values: Vec<f64>) -> Self {
        assert!(
            values.len().is_multiple_of(rows),
            "{} values do not make columns of length {rows}",
            values.len()
        );
        Self::with_count(rows, values.len().checked_div(rows).unwrap_or(1), values)
    }

    /// Takes `values` as `count` columns of length `rows`, which may be zero.
    ///
    /// # Panics
    ///
    /// If `values` does not have `rows * count` items.
    pub fn with_count(rows: usize, count: usize, values: Vec<f64>) -> Self {
        assert_eq!(Some(values.len()), rows.checked_mul(count));
        Self {
            rows,
            count,
            values,
            notes: Vec::new(),
        }
    }

    /// The length of each column.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Column `j`, counted from zero.
    ///
    /// # Panics
    ///
    /// If `j` is not below [`count`](Self::count).
    pub fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..(j + 1) * self.rows]
    }

    /// All the values, column after column.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// What the reader chose, if these were read from a file: an array among several, a column that
    /// it dropped, a heading that it skipped. Each is a sentence for people, and names the file.
    ///
    /// ```
    /// let b = spgsolve::io::read_vectors_from("load\n6\n7\n".as_bytes(), "b.csv", 2)?;
    /// assert_eq!(b.notes(), ["b.csv: the heading `load` was skipped"]);
    /// # Ok::<(), spgsolve::io::ReadError>(())
    /// ```
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Returns the values, column after column.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }
}
