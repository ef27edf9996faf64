//! Sparse Cholesky factorisation: PÂPᵀ = LLᵀ, supernodal and left-looking.
//!
//! 1. [`Symbolic::analyse`] works on the pattern alone. It groups the unknowns into nodes, orders
//!    the graph of the nodes, and finds the elimination tree, the supernodes and the pattern of L.
//!    [`Analysis`] offers these steps singly, for a caller who first wants to know the size of L.
//! 2. [`Factor::new`] computes L from the values, in double precision, and examines its small
//!    pivots. One symbolic factor serves any number of matrices with the same pattern.
//! 3. [`Factor::solve`] does the two triangular solves.
//!
//! [`DefiniteFactor`] takes the place of the last two for users who want the factor itself.
//!
//! Disjoint subtrees of the elimination tree are factorised and solved in parallel. Above them,
//! threads share the rows of each large panel. The result has the same
//! bits for any number of threads and any instruction set, with one exception: on an x86-64
//! processor without FMA, `matrixmultiply` rounds the largest updates differently.
//!
//! Sources: Davis, *Direct Methods for Sparse Linear Systems* (SIAM, 2006); Ng and Peyton, "Block
//! sparse Cholesky algorithms on advanced uniprocessor computers", SIAM J. Sci. Comput. 14 (1993).

mod analysis;
mod definite;
mod dense_rows;
mod entry;
mod envelope;
mod factor;
mod graph;
mod narrow_updates;
mod nodes;
mod null_space;
mod numeric;
mod ordering;
mod panel;
mod pivots;
mod schedule;
mod selected_inverse;
mod solve_schedule;
mod stiff;
mod substitution;
mod supernodes;
mod symbolic;
mod tree;
mod triangular;
mod update;

pub(crate) use self::{
    analysis::Analysis,
    definite::{DefiniteFactor, InverseOf},
    envelope::Envelope,
    factor::{Definiteness, Factor},
    nodes::Grouping,
    symbolic::Symbolic,
    tree::FactorSize,
};
