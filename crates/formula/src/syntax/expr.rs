//! An expression, as R would parse it. What it means is decided later.

use eva_data::folded;

use crate::error::Span;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Name(Name),
    Dot,
    Number(f64),
    Text(String),
    Logical(bool),
    Brackets(Box<Expr>),
    Unary(Op, Box<Expr>),
    /// Operators of one precedence, from left to right. A long sum is thus no deep tree.
    Chain(Box<Expr>, Vec<(Op, Expr)>),
    Call(String, Vec<Argument>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    pub name: Option<String>,
    pub value: Expr,
}

/// A column's name, which is compared as everywhere else in the product.
#[derive(Clone, Debug)]
pub struct Name {
    pub written: String,
    folded: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Or,
    And,
    Not,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Plus,
    Minus,
    Times,
    Divide,
    In,
    Colon,
    Power,
}

impl Name {
    pub fn new(written: &str) -> Name {
        Name { written: written.into(), folded: folded(written) }
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Name) -> bool {
        self.folded == other.folded
    }
}

/// Wherever they stand.
impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        self.kind == other.kind
    }
}

impl Expr {
    /// Each mention of a column, in order.
    pub fn names(&self) -> Vec<(&str, &Span)> {
        match &self.kind {
            Kind::Name(name) => vec![(&name.written, &self.span)],
            Kind::Brackets(inner) | Kind::Unary(_, inner) => inner.names(),
            Kind::Chain(first, rest) => {
                let operands = [&**first].into_iter().chain(rest.iter().map(|(_, next)| next));
                operands.flat_map(Expr::names).collect()
            }
            Kind::Call(_, arguments) => {
                arguments.iter().flat_map(|each| each.value.names()).collect()
            }
            Kind::Dot | Kind::Number(_) | Kind::Text(_) | Kind::Logical(_) => Vec::new(),
        }
    }

    /// The parts that `&` joins at the top.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        match &self.kind {
            Kind::Brackets(inner) => inner.conjuncts(),
            Kind::Chain(first, rest) if rest[0].0 == Op::And => {
                let operands = [&**first].into_iter().chain(rest.iter().map(|(_, next)| next));
                operands.flat_map(Expr::conjuncts).collect()
            }
            _ => vec![self],
        }
    }

    pub fn is_call_of(&self, function: &str) -> bool {
        matches!(&self.kind, Kind::Call(name, _) if name == function)
    }
}
