//! Splits the size line or an entry into its fields.

use crate::io::number::words;

pub(super) fn is_ignorable(line: &[u8]) -> bool {
    words(line).next().is_none_or(|word| word[0] == b'%')
}

/// Splits `line` into exactly `count` fields, at most three, at blanks or else at commas.
pub(super) fn fields(line: &[u8], count: usize) -> Option<[&[u8]; 3]> {
    fn exactly<'a>(
        count: usize,
        mut pieces: impl Iterator<Item = Option<&'a [u8]>>,
    ) -> Option<[&'a [u8]; 3]> {
        let mut fields = [&[][..]; 3];
        for field in &mut fields[..count] {
            *field = pieces.next()??;
        }
        pieces.next().is_none().then_some(fields)
    }
    let is_bare = |word: &[u8]| !word.starts_with(b",") && !word.ends_with(b",");
    let at_blanks = words(line).map(|word| is_bare(word).then_some(word));
    let at_commas = line.split(|&byte| byte == b',').map(|piece| {
        let mut words = words(piece);
        words.next().filter(|_| words.next().is_none())
    });
    exactly(count, at_blanks).or_else(|| exactly(count, at_commas))
}
