//! Interprets a format once, to find which columns of each line hold the fields.

use std::mem;

use super::syntax::{Blanks, Descriptor, FormatItem};
use crate::io::memory;
use crate::io::stream::MAX_LINE;

/// The error says what is wrong with the format.
type Result<T> = std::result::Result<T, &'static str>;

const NO_FIELD: &str = "has no field for a number";
const TOO_LARGE: &str = "repeats more than can be read";

/// The limit on the interpreter's steps. It suffices to fill the longest line twice, with one step
/// for each field and each repeat.
const MAX_STEPS: usize = 8 * MAX_LINE;
/// The most fields in a record that tabs to the left. All of them must be examined for every line,
/// however short it is.
const MAX_UNORDERED: usize = 256;
const MAX_FIELDS: usize = 2 * MAX_LINE;
const MAX_RECORDS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct FortranField {
    start: u32,
    pub descriptor: Descriptor,
    pub scale: i16,
    pub blanks: Blanks,
}

impl FortranField {
    pub fn start(&self) -> usize {
        self.start as usize
    }

    pub fn end(&self) -> usize {
        self.start() + usize::from(self.descriptor.width)
    }
}

/// The properties of one record, that is, of one line of the format.
#[derive(Clone, Copy, Default)]
pub(super) struct RecordTraits {
    /// A field starts left of the end of the one before.
    pub unordered: bool,
    /// A field has no fixed width.
    pub free: bool,
    pub has_text: bool,
    /// `BN` or `BZ` is in force, so blanks do not separate the fields.
    pub states_blanks: bool,
    /// The columns that are skipped before each field, if they are alike as in `3(1X,I5)`, or else 0.
    pub even_gap: usize,
}

#[derive(Clone, Copy)]
pub(super) struct FortranRecord<'a> {
    pub fields: &'a [FortranField],
    pub traits: RecordTraits,
}

/// The non-blank records of a format. Those from index `cycle` on repeat indefinitely.
#[derive(Default)]
pub(super) struct RecordLayout {
    fields: Vec<FortranField>,
    /// The range of each record's fields.
    records: Vec<(usize, usize, RecordTraits)>,
    cycle: usize,
}

impl RecordLayout {
    pub fn new(items: &[FormatItem]) -> Result<Self> {
        if !items.iter().any(has_field) {
            return Err(NO_FIELD);
        }
        let is_list = |item: &FormatItem| {
            matches!(
                item,
                FormatItem::Group {
                    in_parentheses: true,
                    ..
                }
            )
        };
        // At its end, a format reverts to its last list in parentheses, or else to its start.
        let (head, tail) = items.split_at(items.iter().rposition(is_list).unwrap_or(0));
        let mut interpreter = FormatInterpreter::default();
        interpreter.run(head)?;
        match tail {
            [
                FormatItem::Group {
                    count: None, items, ..
                },
                ..,
            ] => interpreter.run_unlimited(items)?,
            _ => {
                // The scale and the meaning of blanks carry over, so the second round may differ.
                interpreter.run_to_end_of_record(tail)?;
                interpreter.start_cycle();
                interpreter.run_to_end_of_record(if tail.iter().any(has_field) {
                    tail
                } else {
                    items
                })?;
            }
        }
        let layout = interpreter.layout;
        let cycle = &layout.records[layout.cycle..];
        let has_field = cycle.iter().any(|(start, end, _)| start < end);
        has_field.then_some(layout).ok_or(NO_FIELD)
    }

    /// The record of each line in turn.
    pub fn records(&self) -> impl Iterator<Item = FortranRecord<'_>> {
        let (once, repeated) = self.records.split_at(self.cycle);
        let all = once.iter().chain(repeated.iter().cycle());
        all.map(|&(start, end, traits)| FortranRecord {
            fields: &self.fields[start..end],
            traits,
        })
    }
}

fn has_field(item: &FormatItem) -> bool {
    match item {
        FormatItem::Group { items, .. } => items.iter().any(has_field),
        _ => matches!(item, FormatItem::Field(_)),
    }
}

#[derive(Default)]
struct FormatInterpreter {
    layout: RecordLayout,
    steps: usize,
    column: u32,
    scale: i16,
    blanks: Blanks,
    /// The index of the current record's first field.
    first: usize,
    traits: RecordTraits,
}

impl FormatInterpreter {
    fn run(&mut self, items: &[FormatItem]) -> Result<()> {
        self.steps += 1 + items.len();
        if self.steps > MAX_STEPS {
            return Err(TOO_LARGE);
        }
        for item in items {
            match *item {
                FormatItem::Group {
                    count, ref items, ..
                } => {
                    (0..count.unwrap_or(u32::MAX)).try_for_each(|_| self.run(items))?;
                }
                FormatItem::Field(descriptor) => self.add_field(descriptor)?,
                FormatItem::Right(len) => self.column = self.column.saturating_add(len),
                FormatItem::Left(len) => self.column = self.column.saturating_sub(len),
                FormatItem::Tab(column) => self.column = column,
                FormatItem::Text(len) => {
                    self.column = self.column.saturating_add(len);
                    self.traits.has_text = true;
                }
                FormatItem::NewRecord => self.end_record()?,
                FormatItem::Scale(scale) => self.scale = scale,
                FormatItem::Blanks(blanks) => self.blanks = blanks,
            }
        }
        Ok(())
    }

    fn run_to_end_of_record(&mut self, items: &[FormatItem]) -> Result<()> {
        self.run(items)?;
        self.end_record()
    }

    /// Repeats `items` until their records recur, or until they fill the longest line.
    fn run_unlimited(&mut self, items: &[FormatItem]) -> Result<()> {
        self.run(items)?;
        self.run(items)?;
        self.start_cycle();
        self.run(items)?;
        if self.layout.records.len() > self.layout.cycle {
            return Ok(());
        }
        while (self.column as usize) < MAX_LINE {
            self.run(items)?;
        }
        self.end_record()
    }

    fn start_cycle(&mut self) {
        self.layout.cycle = self.layout.records.len();
    }

    fn add_field(&mut self, descriptor: Descriptor) -> Result<()> {
        let field = FortranField {
            start: self.column,
            descriptor,
            scale: self.scale,
            blanks: self.blanks,
        };
        let before = &self.layout.fields[self.first..];
        self.traits.unordered |= before.last().is_some_and(|last| field.start() < last.end());
        let gap = field
            .start()
            .saturating_sub(before.last().map_or(0, FortranField::end));
        let is_even = before.is_empty() || gap == self.traits.even_gap;
        self.traits.even_gap = if is_even { gap } else { 0 };
        self.traits.free |= descriptor.width == 0;
        self.traits.states_blanks |= self.blanks != Blanks::Unstated;
        if self.layout.fields.len() == MAX_FIELDS
            || (self.traits.unordered && before.len() >= MAX_UNORDERED)
        {
            return Err(TOO_LARGE);
        }
        self.column = self.column.saturating_add(descriptor.width.max(1).into());
        memory::append(&mut self.layout.fields, &[field]).or(Err(TOO_LARGE))
    }

    fn end_record(&mut self) -> Result<()> {
        let end = self.layout.fields.len();
        let (first, traits) = (
            mem::replace(&mut self.first, end),
            mem::take(&mut self.traits),
        );
        self.column = 0;
        if first == end && !traits.has_text {
            return Ok(());
        }
        if self.layout.records.len() == MAX_RECORDS {
            return Err(TOO_LARGE);
        }
        memory::append(&mut self.layout.records, &[(first, end, traits)]).or(Err(TOO_LARGE))
    }
}
