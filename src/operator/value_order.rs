//! The order in which the user gave a matrix's values, so that new ones can come in that order too.

use std::borrow::Cow;

use crate::{
    Error,
    kernel::checkpoint_at,
    vocabulary::{converted, owned, zeros},
};

/// By default the values were given in CSR order.
#[derive(Clone, Debug, Default)]
pub(crate) struct ValueOrder<'a> {
    /// If the entries had to be sorted, the position among the sorted entries of each given one.
    pub(super) places: Option<Cow<'a, [usize]>>,
    /// If a triangle was mirrored: for each entry of the whole matrix, its position among the
    /// sorted entries, and the number of those.
    pub(super) mirror: Option<(Cow<'a, [usize]>, usize)>,
}

impl ValueOrder<'_> {
    pub(super) fn view(&self) -> ValueOrder<'_> {
        ValueOrder {
            places: self.places.as_deref().map(Cow::Borrowed),
            mirror: (self.mirror.as_ref()).map(|(sources, len)| (Cow::Borrowed(&**sources), *len)),
        }
    }

    pub(super) fn into_owned(self) -> ValueOrder<'static> {
        ValueOrder {
            places: self.places.map(|places| places.into_owned().into()),
            mirror: (self.mirror).map(|(sources, len)| (sources.into_owned().into(), len)),
        }
    }

    pub(super) fn try_into_owned(self) -> Result<ValueOrder<'static>, Error> {
        let mirror =
            (self.mirror).map(|(sources, len)| owned(sources).map(|sources| (sources, len)));
        Ok(ValueOrder {
            places: self.places.map(owned).transpose()?,
            mirror: mirror.transpose()?,
        })
    }

    /// Permutes `values` into the CSR order of a matrix with `nnz` entries.
    pub(super) fn arrange(&self, values: &[f64], nnz: usize) -> Result<Vec<f64>, Error> {
        let sorted_len = self.mirror.as_ref().map_or(nnz, |(_, len)| *len);
        let expected = self.places.as_deref().map_or(sorted_len, <[_]>::len);
        if values.len() != expected {
            return Err(Error::InvalidShape(format!(
                "there are {} new values, but the matrix was given {expected}",
                values.len()
            )));
        }
        let sorted = match &self.places {
            Some(places) => place(values, places, sorted_len)?.into(),
            None => Cow::Borrowed(values),
        };
        match &self.mirror {
            Some((sources, _)) => converted(sources, |source| sorted[source]),
            None => owned(sorted).map(Cow::into_owned),
        }
    }
}

/// Adds each of the `values` to its place among `len` zeros.
pub(super) fn place(values: &[f64], places: &[usize], len: usize) -> Result<Vec<f64>, Error> {
    let mut placed = zeros(len)?;
    for (turn, (value, &place)) in values.iter().zip(places).enumerate() {
        checkpoint_at(turn);
        placed[place] += value;
    }
    Ok(placed)
}
