//! R's grammar for expressions, with its precedence, as far as formulas and conditions need it.

use winnow::ascii::{digit0, digit1};
use winnow::combinator::{
    alt, cut_err, delimited, eof, fail, not, opt, preceded, repeat, separated, terminated,
};
use winnow::error::{ContextError, ErrMode};
use winnow::stream::Location;
use winnow::token::{any, none_of, one_of, take_while};
use winnow::{LocatingSlice, Parser};

use super::expr::{Argument, Expr, Kind, Name, Op};
use crate::error::{Fault, Outcome};
use crate::limits::DEEPEST;

type Input<'t> = LocatingSlice<&'t str>;
type Failed = ErrMode<ContextError<Problem>>;
type Parsed<T> = Result<T, Failed>;

#[derive(Clone, Copy, Debug)]
enum Problem {
    Expected(&'static str),
    TooDeep,
}

enum Level {
    Infix(&'static [(&'static str, Op)]),
    Prefix(&'static [(&'static str, Op)]),
}

/// From the loosest to the tightest. Only `^` binds tighter still.
const LEVELS: [Level; 9] = {
    use Op::*;
    [
        Level::Infix(&[("|", Or)]),
        Level::Infix(&[("&", And)]),
        Level::Prefix(&[("!", Not)]),
        Level::Infix(&[
            ("==", Equal),
            ("!=", Unequal),
            ("<=", AtMost),
            (">=", AtLeast),
            ("<", Less),
            (">", Greater),
        ]),
        Level::Infix(&[("+", Plus), ("-", Minus)]),
        Level::Infix(&[("*", Times), ("/", Divide)]),
        Level::Infix(&[("%in%", In)]),
        Level::Infix(&[(":", Colon)]),
        Level::Prefix(&[("+", Plus), ("-", Minus)]),
    ]
};
const SIGNS: usize = LEVELS.len() - 1;

/// The two sides of `~`.
pub fn formula(text: &str) -> Outcome<(Expr, Expr)> {
    let tilde = expect(symbol("~"), "`~` between the label and the terms, as in y ~ age + sex");
    let label = expect(preceded(not(symbol("~")), expression(0)), "the label's column before `~`");
    whole(text, (terminated(label, tilde), expression(0)))
}

pub fn condition(text: &str) -> Outcome<Expr> {
    whole(text, expression(0))
}

fn whole<'t, T>(text: &'t str, parser: impl Parser<Input<'t>, T, Failed>) -> Outcome<T> {
    let end =
        expect(eof, "an operator or the end. A name with spaces or signs goes in `backticks`");
    delimited(spaces, parser, end).parse(LocatingSlice::new(text)).map_err(|error| {
        let (start, rest) = (error.offset(), &text[error.offset()..]);
        let message = match (error.inner().context().next(), rest.chars().next()) {
            (Some(Problem::TooDeep), _) => {
                format!("there are more than {DEEPEST} levels of nesting")
            }
            (_, Some('=')) => "a comparison for equality is written `==`".into(),
            (_, Some(sign @ ('&' | '|'))) => {
                format!("`{sign}` stands singly, between two conditions")
            }
            (Some(Problem::Expected(what)), _) => format!("expected {what}"),
            (None, _) => "this cannot be read".into(),
        };
        Fault::at(&(start..start + rest.chars().next().map_or(0, char::len_utf8)), message)
    })
}

fn expression<'t>(depth: usize) -> impl Parser<Input<'t>, Expr, Failed> {
    move |input: &mut Input<'t>| at_level(input, 0, depth)
}

fn at_level(input: &mut Input, level: usize, depth: usize) -> Parsed<Expr> {
    if depth > DEEPEST {
        return cut_err(fail).context(Problem::TooDeep).parse_next(input);
    }
    let start = input.current_token_start();
    match LEVELS.get(level) {
        Some(Level::Infix(operators)) => {
            let operand = |input: &mut Input| at_level(input, level + 1, depth);
            let (first, rest) =
                (operand, repeat(0.., (operator(operators), operand))).parse_next(input)?;
            Ok(chain(first, rest))
        }
        Some(Level::Prefix(operators)) => match opt(operator(operators)).parse_next(input)? {
            Some(op) => {
                let operand = at_level(input, level, depth + 1)?;
                Ok(Expr { span: start..operand.span.end, kind: Kind::Unary(op, operand.into()) })
            }
            None => at_level(input, level + 1, depth),
        },
        None => {
            let base =
                terminated(|input: &mut Input| primary(input, depth), spaces).parse_next(input)?;
            let exponent = |input: &mut Input| at_level(input, SIGNS, depth + 1);
            let power = opt((symbol("^").value(Op::Power), exponent)).parse_next(input)?;
            Ok(chain(base, Vec::from_iter(power)))
        }
    }
}

fn chain(first: Expr, rest: Vec<(Op, Expr)>) -> Expr {
    let Some((_, last)) = rest.last() else { return first };
    Expr { span: first.span.start..last.span.end, kind: Kind::Chain(first.into(), rest) }
}

fn primary(input: &mut Input, depth: usize) -> Parsed<Expr> {
    let brackets = delimited(symbol("("), expression(depth + 1), expect(')', "an operator or `)`"));
    let function = preceded(opt("splines::"), terminated(word, (spaces, symbol("("))));
    let arguments = alt((
        ')'.value(Vec::new()),
        terminated(
            separated(1.., |input: &mut Input| argument(input, depth + 1), symbol(",")),
            expect(')', "an operator, `,` or `)`"),
        ),
    ));
    let kind = alt((
        number.map(Kind::Number),
        alt((quoted('"'), quoted('\''))).map(Kind::Text),
        quoted('`').map(|name| Kind::Name(Name::new(&name))),
        brackets.map(|inner| Kind::Brackets(inner.into())),
        (function, arguments).map(|(name, arguments)| Kind::Call(name.into(), arguments)),
        word.map(meaning_of),
    ));
    let primary = kind.with_span().map(|(kind, span)| Expr { kind, span });
    expect(primary, "a column, a number or `(`").parse_next(input)
}

fn argument(input: &mut Input, depth: usize) -> Parsed<Argument> {
    let name = opt(terminated(word, (spaces, '=', not('='), spaces))).parse_next(input)?;
    let mut value = at_level(input, 0, depth)?;
    // R's short forms, where they cannot be columns.
    if let (Some("right" | "include.lowest"), Kind::Name(Name { written: word, .. })) =
        (name, &value.kind)
        && ["T", "F"].contains(&word.as_str())
    {
        value.kind = Kind::Logical(word == "T");
    }
    Ok(Argument { name: name.map(String::from), value })
}

fn meaning_of(word: &str) -> Kind {
    match word {
        "." => Kind::Dot,
        "TRUE" | "FALSE" => Kind::Logical(word == "TRUE"),
        "Inf" => Kind::Number(f64::INFINITY),
        name => Kind::Name(Name::new(name)),
    }
}

fn word<'t>(input: &mut Input<'t>) -> Parsed<&'t str> {
    let is_start = |c: char| c.is_alphabetic() || c == '.';
    let rest = take_while(0.., |c: char| c.is_alphanumeric() || c == '.' || c == '_');
    (one_of(is_start), rest).take().parse_next(input)
}

fn number(input: &mut Input) -> Parsed<f64> {
    let digits = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    terminated((digits, opt(exponent)).take().parse_to(), opt('L')).parse_next(input)
}

/// A backslash takes the next character as it is.
fn quoted<'t>(quote: char) -> impl Parser<Input<'t>, String, Failed> {
    let character = alt((preceded('\\', any), none_of([quote, '\\'])));
    delimited(quote, repeat(0.., character), expect(quote, "the closing quote"))
}

fn operator<'t>(choices: &'static [(&str, Op)]) -> impl Parser<Input<'t>, Op, Failed> {
    move |input: &mut Input<'t>| {
        for &(sign, op) in choices {
            if opt(symbol(sign)).parse_next(input)?.is_some() {
                return Ok(op);
            }
        }
        fail.parse_next(input)
    }
}

fn symbol<'t>(sign: &'static str) -> impl Parser<Input<'t>, (), Failed> {
    (sign, spaces).void()
}

fn spaces(input: &mut Input) -> Parsed<()> {
    take_while(0.., char::is_whitespace).void().parse_next(input)
}

/// Nothing else could stand here, so a failure is final.
fn expect<'t, T>(
    parser: impl Parser<Input<'t>, T, Failed>,
    what: &'static str,
) -> impl Parser<Input<'t>, T, Failed> {
    cut_err(parser).context(Problem::Expected(what))
}
