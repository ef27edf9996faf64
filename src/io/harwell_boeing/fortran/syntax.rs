//! Parses the text of a Fortran format into a tree of edit descriptors.

const MAX_LEN: usize = 1024;
const MAX_DEPTH: usize = 32;

pub(super) enum FormatItem {
    /// A repeated descriptor, or a list in parentheses. `*(…)` has no count.
    Group {
        count: Option<u32>,
        items: Vec<FormatItem>,
        in_parentheses: bool,
    },
    Field(Descriptor),
    /// `X` and `TR`.
    Right(u32),
    /// `TL`.
    Left(u32),
    /// `T`, counted from zero.
    Tab(u32),
    /// A string, or an `A` field, of this length.
    Text(u32),
    /// `/`.
    NewRecord,
    /// `kP`.
    Scale(i16),
    Blanks(Blanks),
}

#[derive(Clone, Copy)]
pub(super) struct Descriptor {
    pub kind: DescriptorKind,
    /// The field's width, or zero if each value takes as many columns as it needs.
    pub width: u16,
    pub decimals: u16,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum DescriptorKind {
    Integer,
    /// `F`.
    Fixed,
    /// `E`, `D`, `ES` and `EN`.
    Floating,
    /// `G`, which may write blanks in the place of the exponent, and then ignores `kP`.
    General,
}

/// What blanks after the start of a number mean.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Blanks {
    #[default]
    Unstated,
    /// `BN`.
    Nothing,
    /// `BZ`.
    Zeros,
}

/// The items in the outer parentheses. Commas and closing parentheses may be missing.
pub(super) fn parse(source: &[u8]) -> Option<Vec<FormatItem>> {
    let mut parser = FormatParser { rest: source };
    (source.len() <= MAX_LEN && parser.eat(b"(")).then(|| parser.list(1))?
}

/// The outermost parenthesised groups of `line`.
pub fn formats(mut line: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        line = &line[line.iter().position(|&byte| byte == b'(')?..];
        let (mut depth, mut quote) = (0, None);
        let close = line.iter().position(|&byte| {
            match (quote, byte) {
                (None, b'(') => depth += 1,
                (None, b')') => depth -= 1,
                (None, b'\'' | b'"') => quote = Some(byte),
                _ => quote = quote.filter(|&open| open != byte),
            }
            depth == 0
        });
        line.split_off(..close.map_or(line.len(), |at| at + 1))
    })
}

/// Blanks and letter case count only inside strings.
struct FormatParser<'a> {
    rest: &'a [u8],
}

impl FormatParser<'_> {
    fn list(&mut self, depth: usize) -> Option<Vec<FormatItem>> {
        let mut items = Vec::new();
        while self.peek().is_some() && !self.eat(b")") {
            // These change only how values are written, or where the writing stops.
            let mut ignored = ", : $ SP SS S DC DP RU RD RZ RN RC RP".split(' ');
            if !ignored.any(|word| self.eat(word.as_bytes())) {
                items.push(self.item(depth)?);
            }
        }
        Some(items)
    }

    fn item(&mut self, depth: usize) -> Option<FormatItem> {
        if self.eat(b"*(") {
            return self.group(None, depth);
        }
        let negative = self.eat(b"-");
        let signed = negative || self.eat(b"+");
        let count = self.number();
        let repeated = |item| FormatItem::Group {
            count: count.or(Some(1)),
            items: vec![item],
            in_parentheses: false,
        };
        Some(match (self.next()?, count) {
            (b'P', Some(k)) => {
                FormatItem::Scale(i16::try_from(k).ok()? * if negative { -1 } else { 1 })
            }
            _ if signed => return None,
            (b'X', _) => FormatItem::Right(count.unwrap_or(1)),
            (_, Some(0)) => return None,
            (b'(', _) => self.group(count.or(Some(1)), depth)?,
            (b'/', _) => repeated(FormatItem::NewRecord),
            (b'T', None) if self.eat(b"L") => FormatItem::Left(self.number()?),
            (b'T', None) if self.eat(b"R") => FormatItem::Right(self.number()?),
            (b'T', None) => FormatItem::Tab(self.number()?.checked_sub(1)?),
            (b'B', None) if self.eat(b"N") => FormatItem::Blanks(Blanks::Nothing),
            (b'B', None) if self.eat(b"Z") => FormatItem::Blanks(Blanks::Zeros),
            (b'H', Some(len)) => {
                FormatItem::Text(self.rest.split_off(..len as usize).map(|_| len)?)
            }
            (quote @ (b'\'' | b'"'), None) => FormatItem::Text(self.string(quote)?),
            (b'A', _) => repeated(FormatItem::Text(self.number()?)),
            (letter, _) => repeated(FormatItem::Field(self.descriptor(letter)?)),
        })
    }

    fn group(&mut self, count: Option<u32>, depth: usize) -> Option<FormatItem> {
        Some(FormatItem::Group {
            count,
            items: (depth < MAX_DEPTH).then(|| self.list(depth + 1))??,
            in_parentheses: true,
        })
    }

    fn descriptor(&mut self, letter: u8) -> Option<Descriptor> {
        let kind = match letter {
            b'I' => DescriptorKind::Integer,
            b'F' => DescriptorKind::Fixed,
            b'E' | b'D' => DescriptorKind::Floating,
            b'G' => DescriptorKind::General,
            _ => return None,
        };
        _ = letter == b'E' && (self.eat(b"S") || self.eat(b"N"));
        let width = self.number()?.try_into().ok()?;
        let decimals = self.eat(b".").then(|| self.number()).flatten().unwrap_or(0);
        // The digits of an exponent, like the least digits of an integer, matter only in writing.
        if matches!(kind, DescriptorKind::Floating | DescriptorKind::General) && self.eat(b"E") {
            self.number()?;
        }
        Some(Descriptor {
            kind,
            width,
            decimals: match kind {
                DescriptorKind::Integer => 0,
                _ => decimals.try_into().ok()?,
            },
        })
    }

    /// The length of a string whose first quote has been read. Two quotes stand for one.
    fn string(&mut self, quote: u8) -> Option<u32> {
        let mut len = 0;
        loop {
            if *self.rest.split_off_first()? == quote {
                match self.rest.strip_prefix(&[quote]) {
                    Some(rest) => self.rest = rest,
                    None => return Some(len),
                }
            }
            len += 1;
        }
    }

    fn number(&mut self) -> Option<u32> {
        let mut number = None;
        while let Some(digit @ b'0'..=b'9') = self.peek() {
            let tens = number.unwrap_or(0_u32).saturating_mul(10);
            number = Some(tens.saturating_add(u32::from(digit - b'0')));
            self.next();
        }
        number
    }

    fn eat(&mut self, word: &[u8]) -> bool {
        let start = self.rest;
        let found = word.iter().all(|&letter| self.next() == Some(letter));
        if !found {
            self.rest = start;
        }
        found
    }

    fn peek(&self) -> Option<u8> {
        self.rest
            .trim_ascii_start()
            .first()
            .map(u8::to_ascii_uppercase)
    }

    fn next(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_ascii_start();
        self.rest.split_off_first().map(u8::to_ascii_uppercase)
    }
}
