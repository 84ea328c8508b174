//! The integer expressions of `#if`, once their macros are expanded.

const NESTING: usize = 64;

type Operator = (&'static str, u8, fn(i64, i64) -> i64);

/// With their precedence, and ordered so that no operator hides a longer one.
const OPERATORS: [Operator; 18] = [
    ("||", 1, |a, b| i64::from(a != 0 || b != 0)),
    ("&&", 2, |a, b| i64::from(a != 0 && b != 0)),
    ("==", 6, |a, b| i64::from(a == b)),
    ("!=", 6, |a, b| i64::from(a != b)),
    ("<=", 7, |a, b| i64::from(a <= b)),
    (">=", 7, |a, b| i64::from(a >= b)),
    ("<<", 8, |a, b| a.wrapping_shl(b as u32)),
    (">>", 8, |a, b| a.wrapping_shr(b as u32)),
    ("|", 3, |a, b| a | b),
    ("^", 4, |a, b| a ^ b),
    ("&", 5, |a, b| a & b),
    ("<", 7, |a, b| i64::from(a < b)),
    (">", 7, |a, b| i64::from(a > b)),
    ("+", 9, i64::wrapping_add),
    ("-", 9, i64::wrapping_sub),
    ("*", 10, i64::wrapping_mul),
    // Both sides of `&&` are evaluated, so `N != 0 && 8 / N` must not fail.
    ("/", 10, |a, b| a.checked_div(b).unwrap_or(0)),
    ("%", 10, |a, b| a.checked_rem(b).unwrap_or(0)),
];

pub(super) fn evaluate(mut text: &str) -> Result<i64, String> {
    let value = binary(&mut text, 0, 0)?;
    match text.trim() {
        "" => Ok(value),
        rest => Err(format!("unexpected `{rest}` in the condition")),
    }
}

fn binary(text: &mut &str, above: u8, depth: usize) -> Result<i64, String> {
    let mut value = operand(text, depth)?;
    loop {
        *text = text.trim_start();
        match OPERATORS.iter().find(|(sign, ..)| text.starts_with(sign)) {
            Some((sign, precedence, apply)) if *precedence > above => {
                *text = &text[sign.len()..];
                value = apply(value, binary(text, *precedence, depth + 1)?);
            }
            _ => return Ok(value),
        }
    }
}

fn operand(text: &mut &str, depth: usize) -> Result<i64, String> {
    if depth > NESTING {
        return Err("the condition is nested too deeply".into());
    }
    let mut take = |sign: char| {
        let rest = text.trim_start().strip_prefix(sign);
        rest.map(|rest| *text = rest).is_some()
    };
    match ['!', '-', '+', '~', '(']
        .into_iter()
        .find(|sign| take(*sign))
    {
        Some('!') => Ok(i64::from(operand(text, depth + 1)? == 0)),
        Some('-') => Ok(operand(text, depth + 1)?.wrapping_neg()),
        Some('+') => operand(text, depth + 1),
        Some('~') => Ok(!operand(text, depth + 1)?),
        Some(_) => {
            let value = binary(text, 0, depth + 1)?;
            *text = text.strip_prefix(')').ok_or("the condition lacks a `)`")?;
            Ok(value)
        }
        None => word(text),
    }
}

fn word(text: &mut &str) -> Result<i64, String> {
    let rest = text.trim_start();
    let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_');
    let (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
    *text = rest;
    if word.is_empty() {
        return Err("the condition lacks a value".into());
    }
    if !word.starts_with(|first: char| first.is_ascii_digit()) {
        // As in C, a name that is not a macro is 0.
        return Ok(i64::from(word == "true"));
    }
    let digits = word.trim_end_matches(['u', 'U', 'i']);
    let number = match digits.strip_prefix("0x") {
        Some(hexadecimal) => i64::from_str_radix(hexadecimal, 16),
        None => digits.parse(),
    };
    number.map_err(|_| format!("`{word}` is not an integer"))
}
