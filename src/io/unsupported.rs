//! Formats that are not read. Each is refused by name, with the command that converts it.

use super::error::{ReadError, invalid};
use super::number::{self, words};
use super::stream::lines;

/// The line that starts each variable in Octave's text format.
const OCTAVE_NAME: &[u8] = b"# name: ";

/// Whether `head` starts a MAT-file of version 4: a type code, two sizes, a flag for complex
/// values and the length of the name that follows.
pub(super) fn is_matlab_4(head: &[u8]) -> bool {
    let Some((&[code, _, _, is_complex, name_len], name)) = head
        .split_at_checked(20)
        .map(|(header, name)| (header.as_chunks::<4>().0, name))
    else {
        return false;
    };
    [u32::from_le_bytes, u32::from_be_bytes].iter().any(|word| {
        let name = name.get(..word(name_len) as usize);
        word(code) < 5000
            && word(is_complex) < 2
            && matches!(name, Some([first, .., 0]) if first.is_ascii_alphabetic())
    })
}

pub(super) fn matlab_4() -> ReadError {
    invalid!(
        "this is a MAT-file of version 4, which is not read; in MATLAB or Octave, load it and write \
         it again with `save('A.mat', 'A', '-v7')`, or in SciPy with `savemat(…, format='5')`"
    )
}

pub(super) fn starts_octave_variable(line: &[u8]) -> bool {
    line.starts_with(OCTAVE_NAME)
}

/// The type of the first variable, if `head` starts a file in Octave's text format.
pub(super) fn octave_type(head: &[u8]) -> Option<&[u8]> {
    let comments = lines(head).take_while(|line| line.starts_with(b"#"));
    let second = comments
        .skip_while(|line| !starts_octave_variable(line))
        .nth(1)?;
    let kind = second.trim_ascii_end().strip_prefix(b"# type: ")?;
    Some(kind.strip_prefix(b"global ").unwrap_or(kind))
}

pub(super) const OCTAVE_TEXT: &str = "this is Octave's text format; in Octave, load it and write \
                                      it again with `save -v7 model.mat`";

/// Whether `head` is as `HYPRE_IJVectorPrint` writes: the first and the last index, and then each
/// index with its value, which has an exponent.
pub(super) fn is_hypre_vector(head: &[u8]) -> bool {
    fn pair(line: &[u8]) -> Option<(u64, &[u8])> {
        let mut words = words(line);
        let pair = (integer(words.next()?)?, words.next()?);
        words.next().is_none().then_some(pair)
    }
    let mut pairs = lines(head).map(pair);
    let Some((first, last)) = pairs.next().flatten() else {
        return false;
    };
    let is_entry = |(index, pair): (u64, Option<(u64, &[u8])>)| {
        pair.is_some_and(|(found, value)| {
            found == index && value.contains(&b'e') && number::any_real(value).is_some()
        })
    };
    integer(last).is_some_and(|last| {
        let mut entries = (first..=last).zip(pairs).peekable();
        entries.peek().is_some() && entries.all(is_entry)
    })
}

fn integer(word: &[u8]) -> Option<u64> {
    str::from_utf8(word).ok()?.parse().ok()
}

pub(super) fn hypre_vector() -> ReadError {
    invalid!(
        "this is a vector of hypre, with a range of indices and then `index value`; \
         keep the values of all ranks with `awk 'FNR > 1 {{ print $2 }}' b.0* > b.txt`"
    )
}

pub(super) fn abaqus_loads() -> ReadError {
    invalid!(
        "the lines are like Abaqus's loads, `node, dof, value`, which are not read; give one value \
         for each unknown, ordered by node and then by dof, with zeros where there is no load \
         (if these are three vectors, head them `b1,b2,b3`)"
    )
}
