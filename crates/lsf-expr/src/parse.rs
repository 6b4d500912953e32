//! Puts tokens in postfix order, with a stack of its own: nothing here recurses.

use crate::Error;
use crate::error::{Span, quoted};
use crate::function::Function;
use crate::operation::Binary;
use crate::token::{Kind, Token};

const MAX_NESTING: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Number(f64),
    Name,
    Negate,
    Arithmetic(Binary),
    Compare(Binary),
    /// `>` and `>=`: the operands of `<` and `<=` change places.
    CompareSwapped(Binary),
    /// `and` is the minimum of two conditions, `or` the maximum.
    Connect(Binary),
    Call(Function, usize),
    List(usize),
    /// A vector and one index, or two for a range.
    Index(usize),
    /// Round brackets, kept so that messages quote them.
    Group,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) action: Action,
    pub(crate) span: Span,
}

const SIGN_PRECEDENCE: u8 = 6;
const POWER_PRECEDENCE: u8 = 7;

fn infix(symbol: &str) -> Option<(Action, u8)> {
    Some(match symbol {
        "or" | "OR" => (Action::Connect(Binary::Max), 1),
        "and" | "AND" => (Action::Connect(Binary::Min), 2),
        "<" => (Action::Compare(Binary::Less), 3),
        "<=" => (Action::Compare(Binary::LessOrEqual), 3),
        ">" => (Action::CompareSwapped(Binary::Less), 3),
        ">=" => (Action::CompareSwapped(Binary::LessOrEqual), 3),
        "==" => (Action::Compare(Binary::Equal), 3),
        "!=" => (Action::Compare(Binary::NotEqual), 3),
        "+" => (Action::Arithmetic(Binary::Add), 4),
        "-" => (Action::Arithmetic(Binary::Subtract), 4),
        "*" => (Action::Arithmetic(Binary::Multiply), 5),
        "/" => (Action::Arithmetic(Binary::Divide), 5),
        "^" => (Action::Arithmetic(Binary::Power), POWER_PRECEDENCE),
        _ => return None,
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Group,
    Call(Function),
    List,
    Index,
}

/// An open bracket.
struct Bracket {
    purpose: Purpose,
    /// The bracket, with the function's name if there is one.
    span: Span,
    /// Operators that were waiting before it opened.
    outer_operators: usize,
    items: usize,
    /// The first comma that could be part of a number, with its digits.
    doubtful_comma: Option<Span>,
    has_spaced_comma: bool,
}

impl Bracket {
    fn closer(&self) -> &'static str {
        match self.purpose {
            Purpose::Group | Purpose::Call(_) => ")",
            Purpose::List | Purpose::Index => "]",
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: &'a [Token],
    next: usize,
    steps: Vec<Step>,
    operators: Vec<(Step, u8)>,
    brackets: Vec<Bracket>,
}

/// The steps of a well-formed formula: each finds its operands on a stack and leaves one value.
pub(crate) fn parse(text: &str, tokens: &[Token]) -> Result<Vec<Step>, Error> {
    let mut parser = Parser {
        text,
        tokens,
        next: 0,
        steps: Vec::new(),
        operators: Vec::new(),
        brackets: Vec::new(),
    };
    loop {
        parser.operand()?;
        if !parser.operator()? {
            return Ok(parser.steps);
        }
    }
}

impl Parser<'_> {
    fn take(&mut self) -> Token {
        self.next += 1;
        self.tokens[self.next - 1].clone()
    }

    /// Reads signs and opening brackets, up to and including a number or a name.
    fn operand(&mut self) -> Result<(), Error> {
        let step = loop {
            let Token { kind, span } = self.take();
            let action = match kind {
                Kind::Number(value) => Action::Number(value),
                Kind::Name if self.tokens[self.next].kind != Kind::Symbol("(") => Action::Name,
                _ => {
                    self.prefix(kind, span)?;
                    continue;
                }
            };
            break Step { action, span };
        };
        self.steps.push(step);
        Ok(())
    }

    fn prefix(&mut self, kind: Kind, span: Span) -> Result<(), Error> {
        match kind {
            Kind::Name => {
                let name = &self.text[span.clone()];
                let function =
                    Function::named(name).ok_or_else(|| Function::unknown(name, span.clone()))?;
                let bracket = self.take();
                self.open(Purpose::Call(function), span.start..bracket.span.end)
            }
            Kind::Symbol("(") => self.open(Purpose::Group, span),
            Kind::Symbol("[") => self.open(Purpose::List, span),
            Kind::Symbol("+") => Ok(()),
            Kind::Symbol("-") => {
                let action = Action::Negate;
                (self.operators).push((Step { action, span }, SIGN_PRECEDENCE));
                Ok(())
            }
            _ => Err(self.missing_value(kind, span)),
        }
    }

    /// Reads closing brackets, up to and including what calls for another operand. False at the end.
    fn operator(&mut self) -> Result<bool, Error> {
        loop {
            let Token { kind, span } = self.take();
            let symbol = match kind {
                Kind::Symbol(symbol) => symbol,
                _ => &self.text[span.clone()],
            };
            if let Some((action, precedence)) = infix(symbol) {
                // `^` groups to the right, so it leaves an earlier `^` waiting.
                self.apply_down_to(precedence + u8::from(precedence == POWER_PRECEDENCE));
                self.operators.push((Step { action, span }, precedence));
                return Ok(true);
            }
            match kind {
                Kind::Symbol(")" | "]") => self.close(symbol, span)?,
                Kind::Symbol("[") => return self.open(Purpose::Index, span).map(|()| true),
                Kind::Symbol("," | ":") => return self.separate(symbol, span).map(|()| true),
                Kind::End => return self.finish().map(|()| false),
                _ => return Err(self.missing_operator(span)),
            }
        }
    }

    fn apply_down_to(&mut self, precedence: u8) {
        let outer = self.brackets.last().map_or(0, |open| open.outer_operators);
        while self.operators.len() > outer
            && let Some((step, _)) = (self.operators).pop_if(|(_, waiting)| *waiting >= precedence)
        {
            self.steps.push(step);
        }
    }

    fn open(&mut self, purpose: Purpose, span: Span) -> Result<(), Error> {
        if self.brackets.len() == MAX_NESTING {
            let cause = format!("brackets are nested more than {MAX_NESTING} deep");
            return Err(Error::new(span, cause, "move inner parts to definitions"));
        }
        self.brackets.push(Bracket {
            purpose,
            span,
            outer_operators: self.operators.len(),
            items: 1,
            doubtful_comma: None,
            has_spaced_comma: false,
        });
        Ok(())
    }

    fn separate(&mut self, symbol: &str, span: Span) -> Result<(), Error> {
        self.apply_down_to(0);
        let doubtful = self.number_around_comma();
        let is_spaced = self.text[span.end..].starts_with(char::is_whitespace);
        let accepts = |open: &&mut Bracket| match open.purpose {
            Purpose::Call(_) | Purpose::List => symbol == ",",
            Purpose::Index => symbol == ":" && open.items == 1,
            Purpose::Group => false,
        };
        if let Some(open) = self.brackets.last_mut().filter(accepts) {
            open.items += 1;
            open.has_spaced_comma |= is_spaced;
            open.doubtful_comma = open.doubtful_comma.take().or(doubtful);
            return Ok(());
        }
        let in_index = (self.brackets.last()).is_some_and(|open| open.purpose == Purpose::Index);
        let remedy = match doubtful {
            _ if in_index || symbol == ":" => "write one element as x[2], and a range as x[2:5]",
            Some(number) => return Err(self.comma_in_number(number, "")),
            None => "commas separate the arguments of a function; write decimals with a point",
        };
        let cause = format!("`{symbol}` is out of place");
        Err(Error::new(span, cause, remedy))
    }

    /// If the token just read is a comma that could be a decimal or thousands mark, the whole number.
    fn number_around_comma(&self) -> Option<Span> {
        let [before, comma, after] = self.tokens.get(self.next - 2..=self.next)? else {
            return None;
        };
        let (left, right) = (before.span.clone(), after.span.clone());
        let touching = left.end == comma.span.start && comma.span.end == right.start;
        let could_be_one = comma.kind == Kind::Symbol(",")
            && self.text[left.clone()].bytes().all(|b| b.is_ascii_digit())
            && matches!(after.kind, Kind::Number(_))
            && matches!(self.text[right.clone()].find('.'), None | Some(3));
        (touching && could_be_one).then_some(left.start..right.end)
    }

    fn comma_in_number(&self, number: Span, alternative: &str) -> Error {
        let cause = format!(
            "the comma in {} could be a decimal comma",
            quoted(&self.text[number.clone()])
        );
        let remedy = "write numbers with a decimal point and no thousands separators";
        Error::new(number, cause, format!("{remedy}{alternative}"))
    }

    fn close(&mut self, symbol: &str, closer: Span) -> Result<(), Error> {
        self.apply_down_to(0);
        let Some(open) = self.brackets.pop() else {
            let cause = format!("this `{symbol}` closes nothing");
            return Err(Error::new(closer, cause, "remove it, or open it earlier"));
        };
        if open.closer() != symbol {
            let cause = format!(
                "{} is closed by `{symbol}`",
                quoted(&self.text[open.span.clone()])
            );
            return Err(Error::new(
                closer,
                cause,
                format!("write `{}`", open.closer()),
            ));
        }
        let span = open.span.start..closer.end;
        // Where the number of items is fixed, the right number shows that each comma separates.
        let (action, count_proves_commas, needs) = match open.purpose {
            Purpose::Group => (Action::Group, true, None),
            Purpose::Index => (Action::Index(open.items), true, None),
            Purpose::List => (Action::List(open.items), !open.has_spaced_comma, None),
            Purpose::Call(function) => {
                let needs = function.needs_instead_of(open.items);
                let proved = needs.is_none() && !matches!(function, Function::Extreme(..));
                (Action::Call(function, open.items), proved, needs)
            }
        };
        if let Some(number) = open.doubtful_comma.filter(|_| !count_proves_commas) {
            let alternative = ", or put a space after a comma that separates two values";
            return Err(self.comma_in_number(number, alternative));
        }
        if let Some(remedy) = needs {
            let call = quoted(&self.text[span.clone()]);
            let plural = if open.items == 1 { "" } else { "s" };
            let cause = format!("{call} has {} argument{plural}", open.items);
            return Err(Error::new(span, cause, remedy));
        }
        self.steps.push(Step { action, span });
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.apply_down_to(0);
        self.brackets.pop().map_or(Ok(()), |open| {
            let remedy = format!("add the missing `{}`", open.closer());
            let cause = format!("{} is never closed", quoted(&self.text[open.span.clone()]));
            Err(Error::new(open.span, cause, remedy))
        })
    }

    fn missing_value(&self, found: Kind, span: Span) -> Error {
        let in_index = (self.brackets.last()).is_some_and(|open| open.purpose == Purpose::Index);
        let cause = match found {
            Kind::End if self.tokens.len() == 1 => "the formula is empty".to_owned(),
            Kind::End => "the formula ends too early".to_owned(),
            _ => format!("a value is missing before `{}`", &self.text[span.clone()]),
        };
        let remedy = if in_index {
            "write one element as x[2], and a range with both ends, as x[2:5]"
        } else {
            "put a number, a name or a bracket here"
        };
        Error::new(span, cause, remedy)
    }

    fn missing_operator(&self, span: Span) -> Error {
        let (before, after) = (&self.tokens[self.next - 2], &self.tokens[self.next - 1]);
        let previous = &self.text[before.span.clone()];
        let remedy = match (before.kind, after.kind) {
            (Kind::Number(_), Kind::Number(_)) => "put one in, or write the number without spaces",
            (Kind::Name, _) if Function::named(previous).is_some() => {
                "put the arguments of a function in round brackets"
            }
            _ => "write `*` to multiply, and leave units out",
        };
        let (previous, next) = (quoted(previous), quoted(&self.text[span.clone()]));
        let cause = format!("an operator is missing between {previous} and {next}");
        Error::new(span, cause, remedy)
    }
}
