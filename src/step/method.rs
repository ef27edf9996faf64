//! Choosing a method by name.

use std::fmt;

use super::boxed::NamedRule;
use super::catalog::{ALIASES, AUTO_ROW, CG_ROW, METHODS, Values};
use super::{MethodInfo, Parameter, StepRule};

/// An iterative method with its parameters, parsed from `NAME[:key=value]…` in any letter case.
///
/// A rule that needs no [current moments](StepRule::needs_current_moments) also takes `delay=1`. Each
/// of its steps is then taken one iteration later, so that under MPI only the first waits for a sum.
///
/// It prints as the shortest string that parses back to it.
///
/// ```
/// use spgsolve::Method;
///
/// let method: Method = "SDC:h=30:m=6".parse()?;
/// assert_eq!(method.name(), "sdc");
/// assert_eq!(method.to_string(), "sdc:h=30");
/// assert!("atc1:m=0".parse::<Method>().is_err());
/// # Ok::<(), spgsolve::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq)]
pub struct Method(MethodKind);

#[derive(Clone, Copy, PartialEq)]
enum MethodKind {
    Listed {
        row: usize,
        values: Values,
        is_delayed: bool,
    },
    Custom(&'static str),
}

impl Method {
    /// Lets the solver choose. This is the default.
    pub const AUTO: Self = Self::plain(AUTO_ROW);

    /// Conjugate gradients.
    pub const CG: Self = Self::plain(CG_ROW);

    const fn plain(row: usize) -> Self {
        Self(MethodKind::Listed {
            row,
            values: [0.0; _],
            is_delayed: false,
        })
    }

    /// The method that `text` names, or what is wrong with it.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let text = text.to_ascii_lowercase();
        let mut parts = text.split(':').map(str::trim);
        let row = find_row(parts.next().unwrap_or_default())?;
        let is_delay = |setting: &&str| setting.split('=').next().map(str::trim) == Some("delay");
        let values = parse_settings(
            &METHODS[row],
            parts.clone().filter(|setting| !is_delay(setting)),
        )?;
        let is_delayed = parse_delay(&METHODS[row], values, parts.filter(is_delay))?;
        Ok(Self(MethodKind::Listed {
            row,
            values,
            is_delayed,
        }))
    }

    /// Stands for a user's own rule in reports.
    pub(crate) fn custom(name: &'static str) -> Self {
        Self(MethodKind::Custom(name))
    }

    pub(crate) fn is_custom(&self) -> bool {
        matches!(self.0, MethodKind::Custom(_))
    }

    /// Whether its rule gets its sums one iteration late.
    pub(crate) fn is_delayed(&self) -> bool {
        matches!(
            self.0,
            MethodKind::Listed {
                is_delayed: true,
                ..
            }
        )
    }

    /// Describes every method that can be named.
    pub fn all() -> &'static [MethodInfo] {
        METHODS
    }

    /// The name without parameters.
    pub fn name(&self) -> &'static str {
        match self.0 {
            MethodKind::Listed { row, .. } => METHODS[row].name(),
            MethodKind::Custom(name) => name,
        }
    }

    /// The method's stepsize rule as a value, which a rule of your own can wrap. There is none for
    /// `auto` and `cg`. The rule `rand` gets the seed 0.
    ///
    /// ```
    /// use spgsolve::{Method, step::{Context, StepRule}};
    ///
    /// /// Any rule, with its steps shortened.
    /// struct Damped(Box<dyn StepRule>);
    ///
    /// impl StepRule for Damped {
    ///     fn step(&mut self, context: &Context) -> f64 {
    ///         0.9 * self.0.step(context)
    ///     }
    /// }
    ///
    /// let rules = Method::all().iter().filter_map(|info| info.name().parse::<Method>().ok()?.to_rule());
    /// let damped: Vec<Damped> = rules.map(Damped).collect();
    /// assert!(damped.iter().any(|rule| rule.0.name() == "atc1"));
    /// ```
    pub fn to_rule(&self) -> Option<Box<dyn StepRule>> {
        Some(Box::new(NamedRule {
            name: self.name(),
            rule: self.rule(0)?,
            planned: self.is_delayed().then_some(0.0),
        }))
    }

    /// A new instance of the stepsize rule, or `None` if the method is not a built-in rule.
    pub(crate) fn rule(&self, seed: u64) -> Option<Box<dyn StepRule>> {
        match self.0 {
            MethodKind::Listed { row, values, .. } => {
                METHODS[row].build.map(|build| build(values, seed))
            }
            MethodKind::Custom(_) => None,
        }
    }
}

impl Default for Method {
    fn default() -> Self {
        Self::AUTO
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.name().to_owned();
        if let MethodKind::Listed { row, values, .. } = self.0 {
            for (parameter, value) in METHODS[row].parameters().iter().zip(values) {
                if value != parameter.default {
                    text += &format!(":{}={}", parameter.name(), parameter.format(value));
                }
            }
        }
        if self.is_delayed() {
            text += ":delay=1";
        }
        formatter.pad(&text)
    }
}

impl fmt::Debug for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Method({self})")
    }
}

fn find_row(name: &str) -> Result<usize, String> {
    let alias = ALIASES.iter().find(|(alias, _)| *alias == name);
    let name = alias.map_or(name, |(_, canonical)| canonical);
    let names = || METHODS.iter().map(MethodInfo::name);
    names().position(|known| known == name).ok_or_else(|| {
        let nearest = names()
            .map(|known| (strsim::damerau_levenshtein(name, known), known))
            .filter(|&(distance, _)| distance <= name.len().div_ceil(3))
            .min_by_key(|&(distance, known)| (distance, known.len().abs_diff(name.len())));
        match nearest {
            Some((_, known)) => format!("unknown method '{name}'; did you mean '{known}'?"),
            None => {
                let list = names().collect::<Vec<_>>().join(", ");
                format!("unknown method '{name}'; the methods are {list}")
            }
        }
    })
}

fn parse_settings<'a>(
    info: &MethodInfo,
    settings: impl Iterator<Item = &'a str>,
) -> Result<Values, String> {
    let (method, parameters) = (info.name(), info.parameters());
    let mut given = Values::default().map(|_| None);
    for setting in settings {
        let Some((key, text)) = setting.split_once('=') else {
            return Err(format!(
                "expected key=value after '{method}:', found '{setting}'; {}",
                accepted(info)
            ));
        };
        let (key, text) = (key.trim(), text.trim());
        let Some(slot) = parameters.iter().position(|known| known.name() == key) else {
            return Err(format!("unknown parameter '{key}'; {}", accepted(info)));
        };
        let Some(value) = parameters[slot].parse(text) else {
            let range = parameters[slot].range();
            return Err(format!(
                "parameter '{key}' of {method} must be {range}, not '{text}'"
            ));
        };
        if given[slot].replace(value).is_some() {
            return Err(format!("parameter '{key}' of {method} is given twice"));
        }
    }
    let mut values = Values::default();
    for (slot, parameter) in parameters.iter().enumerate() {
        values[slot] = given[slot].unwrap_or(parameter.default);
    }
    Ok(values)
}

fn parse_delay<'a>(
    info: &MethodInfo,
    values: Values,
    mut settings: impl Iterator<Item = &'a str>,
) -> Result<bool, String> {
    let method = info.name();
    let is_delayed = match settings
        .next()
        .map(|setting| setting.split_once('=').map_or("", |pair| pair.1.trim()))
    {
        None | Some("0") => false,
        Some("1") => true,
        Some(text) => {
            return Err(format!(
                "parameter 'delay' of {method} must be 0 or 1, not '{text}'"
            ));
        }
    };
    if settings.next().is_some() {
        return Err(format!("parameter 'delay' of {method} is given twice"));
    }
    if is_delayed
        && info
            .build
            .is_none_or(|build| build(values, 0).needs_current_moments())
    {
        return Err(format!(
            "{method} needs each step's own sums, so they cannot be delayed; use a one-pass rule, as in atc1:delay=1"
        ));
    }
    Ok(is_delayed)
}

fn accepted(info: &MethodInfo) -> String {
    let keys: Vec<_> = info.parameters().iter().map(Parameter::name).collect();
    if keys.is_empty() {
        format!("{} takes no parameters", info.name())
    } else {
        format!("{} takes {}", info.name(), keys.join(", "))
    }
}
