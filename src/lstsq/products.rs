//! The products with C and Cᵀ, and the forms in which C is stored for them.

use std::mem;

use crate::kernel::{Csr, CsrView, Double, Engine, ScaledCsr, Sell, Vector, collected};

pub(super) type UserProduct<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + Send + 'a>;

#[allow(clippy::large_enum_variant, reason = "a problem has just one")]
pub(super) enum Products<'a> {
    /// C and Cᵀ in CSR form. They serve while products are few, and only these can form CᵀWC or
    /// give up some columns. After [`with_columns`](Self::with_columns), Cᵀ is there.
    Compressed {
        rows: Option<Csr>,
        columns: Option<Csr>,
    },
    /// C and Cᵀ for the tuned kernel.
    Packed([Sell; 2]),
    Operator([UserProduct<'a>; 2]),
}

impl Products<'_> {
    /// The number of entries, as long as C is compressed.
    pub fn nnz(&self) -> usize {
        match self {
            Self::Compressed { rows: Some(c), .. }
            | Self::Compressed {
                columns: Some(c), ..
            } => c.values.len(),
            _ => 0,
        }
    }

    /// Cᵀ, if it is compressed. This and the next two must be called inside an `attempt`.
    pub fn with_columns(&mut self, engine: &mut Engine) -> Option<CsrView<'_>> {
        let Self::Compressed { rows, columns } = self else {
            return None;
        };
        if columns.is_none() {
            *columns = Some(rows.as_ref()?.transpose(engine));
        }
        columns.as_ref().map(Csr::rows)
    }

    /// C and Cᵀ, if they are compressed.
    pub fn with_both(&mut self, engine: &mut Engine) -> Option<[CsrView<'_>; 2]> {
        self.with_columns(engine)?;
        let Self::Compressed {
            rows,
            columns: Some(columns),
        } = self
        else {
            return None;
        };
        Some([
            rows.get_or_insert_with(|| columns.transpose(engine)).rows(),
            columns.rows(),
        ])
    }

    /// Replaces the compressed forms by packed ones.
    pub fn pack(&mut self, engine: &mut Engine) {
        let Some([rows, _]) = self.with_both(engine) else {
            return;
        };
        let [left, right] = [rows.count(), rows.column_count].map(|len| Vector::filled(len, 1.0));
        let packed = |engine: &mut Engine, rows: CsrView<'_>, left: &Vector, right: &Vector| {
            Sell::new::<Double>(
                engine,
                ScaledCsr {
                    rows,
                    left,
                    right,
                    unit_diagonal: false,
                },
            )
        };
        let c = packed(engine, rows, &left, &right);
        if let Self::Compressed {
            rows,
            columns: Some(columns),
        } = self
        {
            drop(mem::take(rows));
            *self = Self::Packed([c, packed(engine, columns.rows(), &right, &left)]);
        }
    }

    /// The packed matrix of the `chosen` columns, if C is compressed.
    pub fn restricted(&mut self, engine: &mut Engine, chosen: &[u32]) -> Option<Products<'static>> {
        let all = self.with_columns(engine)?;
        let lengths = collected(chosen.len(), |k| all.row(chosen[k] as usize).0.len());
        let columns = Csr::with_lengths(
            engine,
            &lengths,
            all.column_count,
            |run, mut indices, mut values| {
                for (own_indices, own_values) in run.map(|k| all.row(chosen[k] as usize)) {
                    let len = own_indices.len();
                    indices[..len].copy_from_slice(own_indices);
                    values[..len].copy_from_slice(own_values);
                    (indices, values) = (&mut indices[len..], &mut values[len..]);
                }
            },
        );
        let mut restricted = Products::Compressed {
            rows: None,
            columns: Some(columns),
        };
        restricted.pack(engine);
        Some(restricted)
    }

    /// y = Cx.
    pub fn multiply(&mut self, engine: &mut Engine, x: &Vector, y: &mut Vector) {
        match self {
            _ if engine.is_zero(x) => y.fill(0.0),
            Self::Packed([c, _]) => engine.multiply(c, x, y),
            Self::Operator([apply, _]) => apply(x, y),
            Self::Compressed {
                rows: Some(rows), ..
            } => multiply_compressed(engine, rows.rows(), x, y),
            Self::Compressed { columns, .. } => {
                y.fill(0.0);
                let columns = columns.as_ref().expect("one form is always there").rows();
                for (j, x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
                    columns.entries(j).for_each(|(i, entry)| y[i] += entry * x);
                }
            }
        }
    }

    /// x = Cᵀy.
    pub fn multiply_transposed(&mut self, engine: &mut Engine, y: &Vector, x: &mut Vector) {
        match self {
            Self::Packed([_, transposed]) => engine.multiply(transposed, y, x),
            Self::Operator([_, apply]) => apply(y, x),
            Self::Compressed { columns, .. } => {
                multiply_compressed(
                    engine,
                    columns.as_ref().expect("the set-up has made it").rows(),
                    y,
                    x,
                );
            }
        }
    }
}

fn multiply_compressed(engine: &mut Engine, a: CsrView<'_>, x: &[f64], y: &mut [f64]) {
    engine.reduce((a.count(), a.values.len()), [y], [], |rows, [y]| {
        rows.zip(y)
            .for_each(|(i, y)| *y = a.entries(i).map(|(j, entry)| entry * x[j]).sum());
        []
    });
}
