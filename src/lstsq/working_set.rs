//! Proximal steps on a working set of unknowns.
//!
//! Under an ℓ1 penalty most unknowns end at zero. So each round minimises only over those that are
//! not zero and those that violate their optimality condition most, and then checks all of them.
//! The set at most doubles in a round, as in Johnson and Guestrin, "Blitz" (2015). Without such a
//! penalty, the set is all unknowns.

use std::ops::ControlFlow::{Break, Continue};

use super::{
    fit::{Fit, Misfit, Monitor, Unknowns},
    products::Products,
};
use crate::{
    Bound, Error, Precond, Progress, Status,
    iterate::Stepper,
    kernel::{Buffer, Engine, Vector, buffer, collected, scalar::norm},
    minimize::{Descent, Problem, Term, method_of},
    vocabulary::attempt,
};

/// A round may always add this many unknowns, or this fraction of them all.
const LEAST_ADDED: usize = 100;
const LEAST_FRACTION: usize = 100;
/// A round ends when the residual within the set is this fraction of the one that was left outside.
const INNER_TOLERANCE: f64 = 0.1;
/// If none was left outside, it ends after this reduction, since others may have come to violate.
const INNER_REDUCTION: f64 = 0.01;

/// The columns of a working set.
struct Restricted {
    chosen: Buffer<u32>,
    unknowns: Unknowns,
    /// None if C cannot give up columns. The other unknowns are then held at zero.
    c: Option<Products<'static>>,
}

impl Fit<'_, '_> {
    /// Minimises over all unknowns at once.
    pub fn descend(&mut self, stepper: Option<&mut Stepper<'_>>) -> Result<Status, Error> {
        if let Some(status) = self.status() {
            return Ok(status);
        }
        let (c, l2) = (&mut *self.c, self.unknowns.l2.entries());
        let round = Round {
            engine: self.engine,
            unknowns: self.unknowns,
            misfit: &mut self.misfit,
            monitor: &mut self.monitor,
            goal: 0.0,
        };
        let status = round.run(
            stepper,
            &mut self.point.x,
            &mut None,
            &mut |misfit, engine, x, g| misfit.evaluate(engine, (c, &l2), x, g),
        )?;
        self.evaluate()?;
        Ok(self.status().or(status).unwrap_or(Status::Stagnated))
    }

    /// Minimises over growing working sets.
    pub fn descend_on_working_sets(
        &mut self,
        mut stepper: Option<&mut Stepper<'_>>,
    ) -> Result<Status, Error> {
        let (mut set, mut alpha, mut has_stagnated): (Option<Restricted>, _, _) =
            (None, None, false);
        loop {
            if let Some(status) = self.status() {
                return Ok(status);
            }
            let chosen = attempt(|| {
                let (chosen, left_out) = self.choose();
                let is_covered = set
                    .as_ref()
                    .is_some_and(|set| chosen.iter().all(|j| set.chosen.binary_search(j).is_ok()));
                if !is_covered {
                    set = None;
                    set = Some(Restricted {
                        unknowns: self.unknowns.restricted(&chosen)?,
                        c: self.c.restricted(self.engine, &chosen),
                        chosen,
                    });
                }
                let (chosen, n) = (
                    &set.as_ref().expect("it was just made").chosen,
                    self.point.x.len(),
                );
                let x = collected(chosen.len(), |k| self.point.x[chosen[k] as usize]);
                Ok((is_covered, left_out, x, [n; 2].map(Vector::zeros)))
            });
            let (is_covered, left_out, mut x, [mut whole_x, mut whole_g]) = match chosen {
                Err(Error::Interrupted) => return Ok(Status::Interrupted),
                other => other?,
            };
            if is_covered && has_stagnated {
                return Ok(Status::Stagnated);
            }
            let Restricted {
                chosen,
                unknowns,
                c,
            } = set.as_mut().expect("it was just made");
            let (l2, whole_l2, whole) = (
                unknowns.l2.entries(),
                self.unknowns.l2.entries(),
                &mut *self.c,
            );
            let goal = (INNER_TOLERANCE * left_out).max(INNER_REDUCTION * self.point.measures.norm);
            let before = self.monitor.iterations;
            let round = Round {
                engine: self.engine,
                unknowns,
                misfit: &mut self.misfit,
                monitor: &mut self.monitor,
                goal,
            };
            let status = round.run(
                stepper.as_deref_mut(),
                &mut x,
                &mut alpha,
                &mut |misfit, engine, x, g| match c {
                    Some(c) => misfit.evaluate(engine, (c, &l2), x, g),
                    None => {
                        chosen
                            .iter()
                            .zip(&**x)
                            .for_each(|(&j, &x)| whole_x[j as usize] = x);
                        let f = misfit.evaluate(engine, (whole, &whole_l2), &whole_x, &mut whole_g);
                        chosen
                            .iter()
                            .zip(&mut **g)
                            .for_each(|(&j, g)| *g = whole_g[j as usize]);
                        f
                    }
                },
            )?;
            has_stagnated = status.is_some() || self.monitor.iterations == before;
            chosen
                .iter()
                .zip(&x)
                .for_each(|(&j, &x)| self.point.x[j as usize] = x);
            self.evaluate()?;
        }
    }

    /// The next working set, in ascending order, and the norm of the residual outside it.
    fn choose(&self) -> (Buffer<u32>, f64) {
        let (
            Unknowns {
                lower,
                upper,
                l1,
                metric,
                ..
            },
            x,
        ) = (self.unknowns, &self.point.x);
        let (mut chosen, mut violations): (Buffer<u32>, Buffer<(f64, u32)>) =
            (buffer(0), buffer(0));
        for (j, (&x, &g)) in x.iter().zip(&*self.point.g).enumerate() {
            let term = Term {
                lower: lower.at(j),
                upper: upper.at(j),
                l1: l1.at(j),
            };
            match term.least_subgradient(x, g) {
                _ if x != 0.0 => chosen.push(j as u32),
                0.0 => {}
                violation => violations.push((violation, j as u32)),
            }
        }
        let added = chosen
            .len()
            .max(LEAST_ADDED)
            .max(x.len() / LEAST_FRACTION)
            .min(violations.len());
        if added < violations.len() {
            // This is twice the decrease that a step in that unknown alone would give.
            let gain =
                |&(violation, j): &(f64, u32)| violation * violation * metric[1].at(j as usize);
            violations.select_nth_unstable_by(added, |p, q| gain(q).total_cmp(&gain(p)));
        }
        chosen.extend(violations[..added].iter().map(|violation| violation.1));
        chosen.sort_unstable();
        (
            chosen,
            norm(&collected(violations.len() - added, |k| {
                violations[added + k].0
            })),
        )
    }
}

/// One minimisation, until the residual is below `goal` or meets the tolerance.
struct Round<'r, 'a> {
    engine: &'r mut Engine,
    unknowns: &'r Unknowns,
    misfit: &'r mut Misfit<'a>,
    monitor: &'r mut Monitor<'a>,
    goal: f64,
}

type Evaluate<'e> = dyn FnMut(&mut Misfit<'_>, &mut Engine, &Vector, &mut Vector) -> f64 + 'e;

impl Round<'_, '_> {
    /// Returns a status if it ends short of its goal. `alpha` carries the stepsize to the next round.
    fn run(
        self,
        stepper: Option<&mut Stepper<'_>>,
        x: &mut [f64],
        alpha: &mut Option<f64>,
        evaluate: &mut Evaluate<'_>,
    ) -> Result<Option<Status>, Error> {
        let Self {
            engine,
            unknowns,
            misfit,
            monitor,
            goal,
        } = self;
        let is_scaled = matches!(unknowns.metric[0].view(), Bound::Each(_));
        let (method, precond) = (
            method_of(stepper.as_deref()),
            if is_scaled {
                Precond::Jacobi
            } else {
                Precond::None
            },
        );
        let problem = Problem {
            engine,
            terms: &unknowns.terms(),
            objective: &mut |engine, x, g| Ok(evaluate(misfit, engine, x, g)),
            projection: None,
        };
        let mut descent = match Descent::new(problem, stepper, x) {
            Err(Error::Interrupted) => return Ok(Some(Status::Interrupted)),
            other => other?,
        };
        // The objective is not negative, so no minimum along the gradient lies beyond twice this step.
        let polyak = descent.current.objective() / descent.current.measures.scaled_square;
        descent.restart(alpha.unwrap_or(if is_scaled { polyak.min(1.0) } else { polyak }));
        let status = loop {
            let measures = &descent.current.measures;
            // The margin covers the rounding by which the check over all unknowns may differ.
            if monitor.excess(measures) <= 0.9 || (descent.iterations > 0 && measures.norm <= goal)
            {
                break None;
            }
            match monitor
                .limit_reached()
                .map_or_else(|| descent.step(), |status| Ok(Break(status)))?
            {
                Continue(step) => {
                    _ = monitor.show(&Progress {
                        residual: descent.current.measures.norm,
                        precond,
                        ..step
                    })
                }
                Break(Status::Unbounded | Status::WrongGradient) => {
                    return Err(Error::InvalidValue("the gradient does not fit the objective; the operator's second product must be the transpose of its first".into()));
                }
                Break(status) => break Some(status),
            }
        };
        monitor.count(method, precond, descent.iterations);
        *alpha = Some(descent.alpha());
        x.copy_from_slice(
            &if status.is_none() {
                &descent.current
            } else {
                descent.best()
            }
            .x,
        );
        Ok(status)
    }
}
