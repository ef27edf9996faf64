//! The library, through its public interface alone.

mod assembly;
mod blocks;
mod bounds;
mod choosing;
mod common;
mod delay;
mod elasticity;
mod embedding;
mod faces;
mod factor;
mod factor_object;
mod handing_over;
mod honesty;
mod hosts;
mod inputs;
mod last_resort;
mod limits;
mod lstsq;
mod minimize;
mod own_rules;
mod precondition;
mod preconditioners;
mod reordering;
mod rough;
mod same_bits;
mod sequences;
mod singular;
mod small;
mod stiff;
mod units;

#[cfg(feature = "io")]
mod corpus;

use common::*;
