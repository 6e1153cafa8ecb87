//! R's algebra of terms: what `+`, `-`, `:`, `*`, `^` and `.` make of a formula's variables.

use std::collections::{BTreeSet, HashSet};

use crate::error::{Fault, Outcome, Span};
use crate::limits::{HIGHEST_ORDER, MOST_TERMS};
use crate::syntax::expr::{Expr, Kind, Name, Op};

/// The places of its variables.
pub type Term = BTreeSet<usize>;

pub struct Terms {
    /// In the order in which they are first written, those that are taken away again included.
    pub variables: Vec<Expr>,
    /// Main effects, then pairs, and so on. Otherwise in the order in which they arise.
    pub terms: Vec<Term>,
}

impl Terms {
    /// `dot` holds the columns that `.` stands for.
    pub fn of(formula: &Expr, dot: &[&str]) -> Outcome<Terms> {
        let mut algebra = Algebra { variables: Vec::new(), dot, of_dot: Vec::new() };
        let mut terms = algebra.expand(formula, true)?;
        terms.sort_by_key(Term::len);
        Ok(Terms { variables: algebra.variables, terms })
    }

    /// Whether a variable of categories gives up its first in the term at `place`. It does if the
    /// rest of that term is within an earlier one, which then stands for the first category.
    pub fn has_reference(&self, place: usize, variable: usize) -> bool {
        let mut rest = self.terms[place].clone();
        rest.remove(&variable);
        rest.is_empty() || self.terms[..place].iter().any(|earlier| rest.is_subset(earlier))
    }
}

struct Algebra<'d> {
    variables: Vec<Expr>,
    dot: &'d [&'d str],
    /// Once `.` has been met.
    of_dot: Vec<Term>,
}

impl Algebra<'_> {
    /// `is_added` says that `expr` is simply added to the model, as an offset or a 1 must be.
    fn expand(&mut self, expr: &Expr, is_added: bool) -> Outcome<Vec<Term>> {
        let fault = |message: &str| Err(Fault::at(&expr.span, message));
        match &expr.kind {
            Kind::Number(1.0) if is_added => Ok(Vec::new()),
            Kind::Number(0.0 | 1.0) => fault("a model always has an intercept, so leave this out"),
            Kind::Number(_) | Kind::Logical(_) => {
                fault("arithmetic goes inside I(), as in I(2 * age)")
            }
            Kind::Text(_) => fault("a column's name goes in `backticks`, and not in quotes"),
            Kind::Call(..) if expr.is_call_of("offset") => match is_added {
                true => self.variable(expr).map(|_| Vec::new()),
                false => fault("an offset can only be added"),
            },
            Kind::Name(_) | Kind::Call(..) => Ok(vec![self.variable(expr)?]),
            Kind::Dot if self.of_dot.is_empty() => {
                let column =
                    |name: &&str| Expr { kind: Kind::Name(Name::new(name)), ..expr.clone() };
                let terms = self.dot.iter().map(|name| self.variable(&column(name)));
                self.of_dot = terms.collect::<Outcome<_>>()?;
                Ok(self.of_dot.clone())
            }
            Kind::Dot => Ok(self.of_dot.clone()),
            Kind::Brackets(inner) | Kind::Unary(Op::Plus, inner) => self.expand(inner, is_added),
            Kind::Unary(Op::Minus, inner) => self.expand(inner, false).map(|_| Vec::new()),
            Kind::Unary(..) => fault(NOT_A_TERM),
            Kind::Chain(first, rest) => {
                let is_sum = matches!(rest[0].0, Op::Plus | Op::Minus);
                let start = self.expand(first, is_added && is_sum)?;
                rest.iter().try_fold(start, |terms, (op, next)| {
                    self.combine(terms, *op, next, is_added, &(first.span.start..next.span.end))
                })
            }
        }
    }

    fn combine(
        &mut self,
        mut left: Vec<Term>,
        op: Op,
        next: &Expr,
        is_added: bool,
        span: &Span,
    ) -> Outcome<Vec<Term>> {
        match op {
            Op::Plus => distinct(left.into_iter().chain(self.expand(next, is_added)?), span),
            Op::Minus => {
                let right: HashSet<Term> = self.expand(next, false)?.into_iter().collect();
                left.retain(|term| !right.contains(term));
                Ok(left)
            }
            Op::Colon => products(&left, &self.expand(next, false)?, span),
            Op::Times => {
                let right = self.expand(next, false)?;
                let products = products(&left, &right, span)?;
                distinct([left, right, products].into_iter().flatten(), span)
            }
            Op::Power => power(&left, next, span),
            Op::Divide => Err(Fault::at(
                span,
                "a ratio is written I(a / b), or a:I(1 / b) across owners. Nested terms are a + a:b",
            )),
            _ => Err(Fault::at(span, NOT_A_TERM)),
        }
    }

    fn variable(&mut self, expr: &Expr) -> Outcome<Term> {
        let known = self.variables.iter().position(|known| known == expr);
        let place = known.unwrap_or(self.variables.len());
        if place == MOST_TERMS {
            return Err(Fault::at(
                &expr.span,
                format!("there are more than {MOST_TERMS} variables"),
            ));
        }
        self.variables.extend(known.is_none().then(|| expr.clone()));
        Ok(Term::from([place]))
    }
}

const NOT_A_TERM: &str = "a comparison goes inside I(), as in I(age > 65)";

fn products(left: &[Term], right: &[Term], span: &Span) -> Outcome<Vec<Term>> {
    if left.is_empty() || right.is_empty() {
        return Err(Fault::at(span, "one side of this interaction has no term"));
    }
    distinct(left.iter().flat_map(|a| right.iter().map(move |b| a | b)), span)
}

fn power(base: &[Term], exponent: &Expr, span: &Span) -> Outcome<Vec<Term>> {
    // R would take `age^2` for `age`, which no one means.
    if base.len() == 1 {
        return Err(Fault::at(span, "a power of a number goes inside I(), as in I(age^2)"));
    }
    let order = (2..=HIGHEST_ORDER).find(|&order| exponent.kind == Kind::Number(order as f64));
    let message = format!("interactions go up to an order from 2 to {HIGHEST_ORDER}");
    let order = order.ok_or_else(|| Fault::at(&exponent.span, message))?;
    (1..order).try_fold(base.to_vec(), |terms, _| products(base, &terms, span))
}

/// Stops at the first term that passes a limit.
fn distinct(terms: impl Iterator<Item = Term>, span: &Span) -> Outcome<Vec<Term>> {
    let (mut seen, mut kept) = (HashSet::new(), Vec::new());
    for term in terms {
        if term.len() > HIGHEST_ORDER {
            return Err(Fault::at(
                span,
                format!("an interaction has more than {HIGHEST_ORDER} variables"),
            ));
        }
        if seen.insert(term.clone()) {
            kept.push(term);
        }
        if kept.len() > MOST_TERMS {
            return Err(Fault::at(span, format!("this makes more than {MOST_TERMS} terms")));
        }
    }
    Ok(kept)
}
