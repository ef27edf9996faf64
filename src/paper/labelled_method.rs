//! The methods that take part in an experiment.

use std::{fmt, str::FromStr, sync::Arc};

use crate::{Error, Method, step::StepRule};

pub(super) type MakeRule = Arc<dyn Fn() -> Box<dyn StepRule> + Send + Sync>;

/// A built-in method or a rule of your own, with the label of its column in a table.
///
/// It parses as a [`Method`] does. A bare name such as `atc1` gets the paper's parameters for each
/// problem, while `atc1:m=30` has m = 30 on all of them.
#[derive(Clone)]
pub struct LabelledMethod {
    label: String,
    pub(super) method: Method,
    /// If this is given, it replaces the method.
    pub(super) make_rule: Option<MakeRule>,
}

impl LabelledMethod {
    /// A rule of your own, labelled with its [name](StepRule::name). Each run calls `make` for a
    /// new instance.
    pub fn from_rule<R: StepRule + 'static>(make: impl Fn() -> R + Send + Sync + 'static) -> Self {
        Self {
            label: make().name().into(),
            method: Method::AUTO,
            make_rule: Some(Arc::new(move || Box::new(make()))),
        }
    }

    /// The same method under another label.
    #[must_use]
    pub fn with_label(self, label: impl Into<String>) -> Self {
        let label = label.into();
        Self { label, ..self }
    }

    /// The heading of its column.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The method that `text` names if this one is the bare `name`, and otherwise this one.
    pub(super) fn or_papers(&self, name: &str, text: &str) -> Result<Self, Error> {
        match self.label == name && self.make_rule.is_none() && self.method.name() == name {
            true => text.parse(),
            false => Ok(self.clone()),
        }
    }
}

impl FromStr for LabelledMethod {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let method: Method = text.parse()?;
        let label = if text.contains(':') {
            text.to_ascii_lowercase().split_whitespace().collect()
        } else {
            method.name().into()
        };
        Ok(Self {
            label,
            method,
            make_rule: None,
        })
    }
}

impl fmt::Debug for LabelledMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "LabelledMethod({})", self.label)
    }
}
