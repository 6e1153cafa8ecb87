//! A call's arguments: matched by name and place as R does, and read where they must be constants.

use super::notation::as_category;
use crate::error::{Fault, Outcome, suggestion};
use crate::limits::LONGEST_LIST;
use crate::syntax::expr::{Argument, Expr, Kind, Op};

#[derive(Clone, Copy)]
pub struct Call<'e> {
    pub function: &'e str,
    pub arguments: &'e [Argument],
    pub whole: &'e Expr,
}

#[derive(Clone)]
pub enum Constant {
    Number(f64),
    Text(String),
    Logical(bool),
}

impl<'e> Call<'e> {
    pub fn of(whole: &'e Expr) -> Option<Call<'e>> {
        let Kind::Call(function, arguments) = &whole.kind else { return None };
        Some(Call { function, arguments, whole })
    }

    /// The argument `x`, and those for the `others`, which may be left out.
    pub fn matched<const N: usize>(
        self,
        others: [&str; N],
    ) -> Outcome<(&'e Expr, [Option<&'e Expr>; N])> {
        let (function, names) = (self.function, [&["x"][..], &others].concat());
        let mut given = vec![None; names.len()];
        let (named, unnamed): (Vec<_>, Vec<_>) =
            self.arguments.iter().partition(|argument| argument.name.is_some());
        for Argument { name, value } in named.into_iter().chain(unnamed) {
            let is_for = |&place: &usize| name.as_ref().is_none_or(|name| name == names[place]);
            let Some(place) = (0..names.len()).filter(is_for).find(|&at| given[at].is_none())
            else {
                let unknown = name.as_deref().filter(|name| !names.contains(name));
                let hint = unknown.map(|name| suggestion(name, names.iter().copied()));
                let (names, hint) = (names.join(", "), hint.unwrap_or_default());
                return Err(Fault::at(
                    &value.span,
                    format!("`{function}` takes only {names}{hint}"),
                ));
            };
            given[place] = Some(value);
        }
        Ok((self.required(given[0], "x")?, std::array::from_fn(|place| given[place + 1])))
    }

    pub fn required(self, argument: Option<&'e Expr>, name: &str) -> Outcome<&'e Expr> {
        let message = || format!("`{}` lacks its argument `{name}`", self.function);
        argument.ok_or_else(|| Fault::at(&self.whole.span, message()))
    }
}

impl Constant {
    pub fn as_category(&self) -> String {
        match self {
            Constant::Number(number) => as_category(*number),
            Constant::Text(text) => text.clone(),
            Constant::Logical(truth) => truth.to_string().to_uppercase(),
        }
    }
}

/// One value, `c(...)` of several, or a range such as `1:5`.
pub fn constants(expr: &Expr) -> Outcome<Vec<Constant>> {
    let too_long = || Fault::at(&expr.span, format!("a list has at most {LONGEST_LIST} values"));
    Ok(match &expr.kind {
        Kind::Number(number) => vec![Constant::Number(*number)],
        Kind::Text(text) => vec![Constant::Text(text.clone())],
        Kind::Logical(truth) => vec![Constant::Logical(*truth)],
        Kind::Brackets(inner) => constants(inner)?,
        Kind::Unary(Op::Minus, inner) => vec![Constant::Number(-number(inner)?)],
        Kind::Chain(from, rest) if matches!(rest[..], [(Op::Colon, _)]) => {
            let (from, to) = (number(from)?, number(&rest[0].1)?);
            let steps = Some((to - from).abs()).filter(|&steps| steps < LONGEST_LIST as f64);
            let at = |step| Constant::Number(from + (to - from).signum() * step as f64);
            (0..=steps.ok_or_else(too_long)? as usize).map(at).collect()
        }
        Kind::Call(function, arguments) if function == "c" => {
            let mut all = Vec::new();
            for argument in arguments {
                all.extend(constants(&argument.value)?);
                if all.len() > LONGEST_LIST {
                    return Err(too_long());
                }
            }
            all
        }
        _ => {
            let message = "expected a number, a text in quotes, or a list such as c(1, 2)";
            return Err(Fault::at(&expr.span, message));
        }
    })
}

pub fn numbers(expr: &Expr) -> Outcome<Vec<f64>> {
    let number = |constant| match constant {
        Constant::Number(number) => Ok(number),
        Constant::Logical(truth) => Ok(f64::from(truth)),
        Constant::Text(_) => Err(Fault::at(&expr.span, "expected numbers here, with no quotes")),
    };
    constants(expr)?.into_iter().map(number).collect()
}

pub fn number(expr: &Expr) -> Outcome<f64> {
    only(numbers(expr)?, expr)
}

pub fn only<T>(mut list: Vec<T>, expr: &Expr) -> Outcome<T> {
    let last = list.pop().filter(|_| list.is_empty());
    last.ok_or_else(|| Fault::at(&expr.span, "expected one value here"))
}

pub fn switch(expr: Option<&Expr>, unless_given: bool) -> Outcome<bool> {
    match expr {
        None => Ok(unless_given),
        Some(Expr { kind: Kind::Logical(truth), .. }) => Ok(*truth),
        Some(other) => Err(Fault::at(&other.span, "expected TRUE or FALSE")),
    }
}
