//! One text for all the ways of writing an expression, so that spaces and quotes do not count.

use super::expr::{Expr, Kind};
use super::{Condition, Formula};
use eva_data::folded;

fn of(expr: &Expr) -> String {
    match &expr.kind {
        Kind::Name(name) => format!("column {:?}", folded(&name.written)),
        Kind::Brackets(inner) => format!("({})", of(inner)),
        Kind::Unary(op, inner) => format!("[{op:?} {}]", of(inner)),
        Kind::Chain(first, rest) => {
            let rest = rest.iter().map(|(op, next)| format!(" {op:?} {}", of(next)));
            format!("[{}{}]", of(first), String::from_iter(rest))
        }
        Kind::Call(function, arguments) => {
            let each = arguments.iter().map(|own| format!("{:?} {};", own.name, of(&own.value)));
            format!("{function:?}({})", String::from_iter(each))
        }
        plain => format!("{plain:?}"),
    }
}

impl Formula {
    /// Equal for two that differ only in spaces, quotes or the case of names. Approvals rest on it.
    pub fn meaning(&self) -> String {
        format!("{:?} ~ {}", folded(&self.label), of(&self.terms))
    }
}

impl Condition {
    /// As [`Formula::meaning`].
    pub fn meaning(&self) -> String {
        of(&self.test)
    }
}
