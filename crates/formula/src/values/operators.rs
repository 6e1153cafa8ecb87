//! Arithmetic, comparisons and logic. A gap gives a gap, unless the answer holds whatever it is.

use super::arguments::{constants, numbers, only};
use super::categories::places_among;
use super::frame::Frame;
use super::functions::evaluate;
use super::value::{Categories, Cells, Value};
use crate::error::{Fault, Outcome};
use crate::syntax::expr::{Expr, Op};

pub fn unary<'f>(op: Op, operand: &Expr, frame: &'f Frame) -> Outcome<Value<'f>> {
    let cells = evaluate(operand, frame)?.numbers(&operand.span)?;
    Ok(match op {
        Op::Not => Value::Truths(Box::new(move |row| compared(cells(row), 0.0, f64::eq))),
        Op::Minus => Value::Numbers(Box::new(move |row| -cells(row))),
        _ => Value::Numbers(cells),
    })
}

pub fn chain<'f>(first: &Expr, rest: &[(Op, Expr)], frame: &'f Frame) -> Outcome<Value<'f>> {
    let (op, second) = (rest[0].0, &rest[0].1);
    let is_arithmetic = matches!(op, Op::Plus | Op::Minus | Op::Times | Op::Divide | Op::Power);
    if op == Op::Colon {
        let message = "`:` joins terms of a formula. Inside a function, multiply with `*`";
        return Err(Fault::at(&(first.span.end..second.span.start), message));
    }
    if let (false, Some((_, third))) =
        (is_arithmetic || matches!(op, Op::And | Op::Or), rest.get(1))
    {
        return Err(Fault::at(
            &third.span,
            "compare two things at a time, and join those with `&`",
        ));
    }
    let is_equality = matches!(op, Op::Equal | Op::Unequal);
    if is_equality && constants(first).is_ok() && constants(second).is_err() {
        return chain(second, &[(op, first.clone())], frame);
    }
    let start = match evaluate(first, frame)? {
        value if op == Op::In => return is_among(value, second).map(Value::Truths),
        Value::Categories(left) if is_equality => {
            return equality(left, op == Op::Equal, second, frame).map(Value::Truths);
        }
        value => value.numbers(&first.span)?,
    };
    let step = |(op, next): &(Op, Expr)| Ok((*op, evaluate(next, frame)?.numbers(&next.span)?));
    let steps: Vec<(Op, Cells)> = rest.iter().map(step).collect::<Outcome<_>>()?;
    let cells =
        move |row| steps.iter().fold(start(row), |sum, (op, next)| apply(*op, sum, next(row)));
    Ok(if is_arithmetic { Value::Numbers } else { Value::Truths }(Box::new(cells)))
}

fn apply(op: Op, a: f64, b: f64) -> f64 {
    let is_true = |x: f64| x.abs() > 0.0;
    match op {
        Op::Plus => a + b,
        Op::Minus => a - b,
        Op::Times => a * b,
        Op::Divide => a / b,
        Op::Power => a.powf(b),
        Op::Equal => compared(a, b, f64::eq),
        Op::Unequal => compared(a, b, f64::ne),
        Op::Less => compared(a, b, f64::lt),
        Op::AtMost => compared(a, b, f64::le),
        Op::Greater => compared(a, b, f64::gt),
        Op::AtLeast => compared(a, b, f64::ge),
        Op::And if a == 0.0 || b == 0.0 => 0.0,
        Op::And => compared(a, b, |_, _| true),
        Op::Or if is_true(a) || is_true(b) => 1.0,
        Op::Or => compared(a, b, |_, _| false),
        Op::Not | Op::In | Op::Colon => unreachable!("these do not join two numbers"),
    }
}

fn compared(a: f64, b: f64, holds: impl Fn(&f64, &f64) -> bool) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { holds(&a, &b).into() }
}

/// A category that no row has is simply unequal. An error would tell that it is not there.
fn equality<'f>(
    left: Categories<'f>,
    wanted: bool,
    right: &Expr,
    frame: &'f Frame,
) -> Outcome<Cells<'f>> {
    let right = match constants(right) {
        Ok(list) => Categories::new(vec![only(list, right)?.as_category()], |_| Some(0)),
        Err(_) => match evaluate(right, frame)? {
            Value::Categories(categories) => categories,
            _ => return Err(Fault::at(&right.span, "categories cannot be compared with numbers")),
        },
    };
    let twins = places_among(&left.names, &right.names);
    Ok(Box::new(move |row| match ((left.cells)(row), (right.cells)(row)) {
        (Some(a), Some(b)) => ((twins[a] == Some(b)) == wanted).into(),
        _ => f64::NAN,
    }))
}

/// Never a gap: a gap is not in the list.
fn is_among<'f>(value: Value<'f>, list: &Expr) -> Outcome<Cells<'f>> {
    Ok(match value {
        Value::Categories(Categories { names, cells, .. }) => {
            let list = Vec::from_iter(constants(list)?.iter().map(|each| each.as_category()));
            let is_listed = places_among(&names, &list);
            Box::new(move |row| cells(row).and_then(|place| is_listed[place]).is_some().into())
        }
        Value::Numbers(cells) | Value::Truths(cells) => {
            let list = numbers(list)?;
            Box::new(move |row| list.contains(&cells(row)).into())
        }
    })
}
