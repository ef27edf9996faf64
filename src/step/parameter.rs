//! The parameters that a method string can set.

/// The stored value of a cycle length that is left to the rule.
pub(super) const ADAPTIVE: f64 = 0.0;

/// One parameter of a method, such as the `m` of `atc1:m=8`.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    name: &'static str,
    pub(crate) default: f64,
    least: f64,
    greatest: f64,
    whole: bool,
    adaptive: bool,
}

impl Parameter {
    pub(super) const fn real(name: &'static str, default: f64, least: f64, greatest: f64) -> Self {
        Self {
            name,
            default,
            least,
            greatest,
            whole: false,
            adaptive: false,
        }
    }

    pub(super) const fn fraction(name: &'static str, default: f64) -> Self {
        Self::real(name, default, 0.0, 1.0)
    }

    pub(super) const fn whole(name: &'static str, default: u32, least: u32, greatest: u32) -> Self {
        Self {
            whole: true,
            ..Self::real(name, default as f64, least as f64, greatest as f64)
        }
    }

    /// A number of steps.
    pub(super) const fn length(name: &'static str, default: u32) -> Self {
        Self::whole(name, default, 1, 1_000_000)
    }

    /// Also accepts the word `auto`.
    pub(super) const fn or_auto(self) -> Self {
        Self {
            adaptive: true,
            ..self
        }
    }

    /// The key before the `=`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The value used when none is given, as it would be typed.
    pub fn default_value(&self) -> String {
        self.format(self.default)
    }

    /// The accepted values, in words.
    pub fn range(&self) -> String {
        let kind = if self.whole {
            "a whole number"
        } else {
            "a number"
        };
        let auto = if self.adaptive { ", or auto" } else { "" };
        format!("{kind} from {} to {}{auto}", self.least, self.greatest)
    }

    pub(crate) fn parse(&self, text: &str) -> Option<f64> {
        if self.adaptive && text == "auto" {
            return Some(ADAPTIVE);
        }
        let value: f64 = text.parse().ok()?;
        let in_range = (self.least..=self.greatest).contains(&value);
        (in_range && (!self.whole || value.fract() == 0.0)).then_some(value)
    }

    pub(crate) fn format(&self, value: f64) -> String {
        if self.adaptive && value == ADAPTIVE {
            "auto".to_owned()
        } else {
            value.to_string()
        }
    }
}
