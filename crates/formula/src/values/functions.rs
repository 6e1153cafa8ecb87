//! Names, constants and calls.

use super::arguments::{Call, number};
use super::frame::{Column, Frame};
use super::spline::Wish;
use super::value::{Categories, Cells, Value};
use super::{categories, operators};
use crate::error::{Fault, Outcome, suggestion};
use crate::syntax::expr::{Expr, Kind};

type Transform = fn(f64) -> f64;

const TRANSFORMS: [(&str, Transform); 6] = [
    ("log1p", f64::ln_1p),
    ("log2", f64::log2),
    ("log10", f64::log10),
    ("exp", f64::exp),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
];
const OTHERS: [&str; 11] =
    ["I", "log", "pmin", "pmax", "is.na", "factor", "as.factor", "relevel", "cut", "ns", "offset"];

/// What stands by itself in a formula.
pub enum Variable<'f> {
    Numbers(Cells<'f>),
    /// A truth is one too, with both its values whatever the rows.
    Categories {
        categories: Categories<'f>,
        is_truth: bool,
    },
    Spline(Cells<'f>, Wish),
}

pub fn variable<'f>(expr: &Expr, frame: &'f Frame) -> Outcome<Variable<'f>> {
    let numbers = |x: &Expr| evaluate(x, frame)?.numbers(&x.span);
    Ok(match Call::of(expr) {
        Some(call) if call.function == "offset" => Variable::Numbers(numbers(call.matched([])?.0)?),
        Some(call) if call.function == "ns" => {
            let (x, wish) = Wish::of(call)?;
            Variable::Spline(numbers(x)?, wish)
        }
        _ => match evaluate(expr, frame)? {
            Value::Numbers(cells) => Variable::Numbers(cells),
            Value::Categories(categories) => Variable::Categories { categories, is_truth: false },
            Value::Truths(truths) => {
                Variable::Categories { categories: Categories::of_truths(truths), is_truth: true }
            }
        },
    })
}

pub fn evaluate<'f>(expr: &Expr, frame: &'f Frame) -> Outcome<Value<'f>> {
    let fault = |message: &str| Err(Fault::at(&expr.span, message));
    match &expr.kind {
        Kind::Name(name) => match frame.column(&name.written) {
            Some(Column::Numbers(cells)) => Ok(Value::Numbers(Box::new(|row| cells[row]))),
            Some(Column::Categories { names, cells }) => {
                Ok(Value::Categories(categories::of_column(names, cells)))
            }
            None => fault("the table lacks this column"),
        },
        &Kind::Number(number) => Ok(Value::Numbers(Box::new(move |_| number))),
        &Kind::Logical(truth) => Ok(Value::Truths(Box::new(move |_| truth.into()))),
        Kind::Text(_) => {
            fault("a text can only be compared with categories, by `==`, `!=` or `%in%`")
        }
        Kind::Dot => fault("`.` stands for all columns, and cannot be inside a function"),
        Kind::Brackets(inner) => evaluate(inner, frame),
        Kind::Unary(op, operand) => operators::unary(*op, operand, frame),
        Kind::Chain(first, rest) => operators::chain(first, rest, frame),
        Kind::Call(function, arguments) => call(Call { function, arguments, whole: expr }, frame),
    }
}

fn call<'f>(call: Call, frame: &'f Frame) -> Outcome<Value<'f>> {
    let numbers = |x: &Expr| evaluate(x, frame)?.numbers(&x.span);
    let as_factor =
        |x: &Expr, levels| categories::factor(evaluate(x, frame)?, levels, frame.rows(), &x.span);
    if let Some(&(_, transform)) = TRANSFORMS.iter().find(|(name, _)| *name == call.function) {
        let cells = numbers(call.matched([])?.0)?;
        return Ok(Value::Numbers(Box::new(move |row| transform(cells(row)))));
    }
    Ok(match call.function {
        "I" => evaluate(call.matched([])?.0, frame)?,
        "log" => {
            let (x, [base]) = call.matched(["base"])?;
            let (cells, unit) = (numbers(x)?, base.map(number).transpose()?.map_or(1.0, f64::ln));
            Value::Numbers(Box::new(move |row| cells(row).ln() / unit))
        }
        "pmin" => extreme(call, f64::min, numbers)?,
        "pmax" => extreme(call, f64::max, numbers)?,
        "is.na" => {
            let value = evaluate(call.matched([])?.0, frame)?;
            Value::Truths(Box::new(move |row| value.is_gap(row).into()))
        }
        "factor" | "as.factor" => {
            let (x, [levels]) = call.matched(["levels"])?;
            Value::Categories(as_factor(x, levels)?)
        }
        "relevel" => {
            let (x, [reference]) = call.matched(["ref"])?;
            let reference = call.required(reference, "ref")?;
            Value::Categories(categories::relevel(as_factor(x, None)?, reference)?)
        }
        "cut" => Value::Categories(categories::cut(call, numbers)?),
        other => return Err(Fault::at(&call.whole.span, out_of_place(other))),
    })
}

fn out_of_place(function: &str) -> String {
    let known = || OTHERS.into_iter().chain(TRANSFORMS.map(|(name, _)| name));
    match (function, suggestion(function, known())) {
        ("ns" | "offset", _) => format!("`{function}` cannot be inside a function or a condition"),
        ("c", _) => "a list stands only after `%in%`, or for breaks, knots or levels".into(),
        (_, hint) if hint.is_empty() => {
            format!(
                "there is no function `{function}`, only {}",
                Vec::from_iter(known()).join(", ")
            )
        }
        (_, hint) => format!("there is no function `{function}`{hint}"),
    }
}

fn extreme<'f>(
    call: Call,
    pick: fn(f64, f64) -> f64,
    numbers: impl Fn(&Expr) -> Outcome<Cells<'f>>,
) -> Outcome<Value<'f>> {
    if call.arguments.is_empty() || call.arguments.iter().any(|each| each.name.is_some()) {
        let message = format!("write this as {}(x, 100), with no named argument", call.function);
        return Err(Fault::at(&call.whole.span, message));
    }
    let all: Vec<Cells> =
        call.arguments.iter().map(|each| numbers(&each.value)).collect::<Outcome<_>>()?;
    let pick = move |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) };
    Ok(Value::Numbers(Box::new(move |row| {
        all.iter().map(|cells| cells(row)).reduce(pick).unwrap_or(f64::NAN)
    })))
}
