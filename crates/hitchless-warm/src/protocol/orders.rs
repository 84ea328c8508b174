//! Orders on a worker's stdin: a line of JSON, then the raw bytes of its shaders and layouts.

use std::io::{self, BufRead, Read, Write};

use hitchless::{Part, PartKind, limits};
use serde::{Deserialize, Serialize};

use super::{LARGEST_BATCH, Order};

/// Room for the largest jobs, as JSON takes up to six bytes for one.
const LINE_BYTES: usize =
    LARGEST_BATCH * 6 * (limits::DESCRIPTION_BYTES + (limits::TAGS + 2) * limits::LABEL_BYTES);

#[derive(Serialize, Deserialize)]
struct PartHeader {
    is_layout: bool,
    bytes: usize,
}

impl Order {
    pub fn write(&self, pipe: &mut impl Write) -> io::Result<()> {
        let groups: Vec<&[Part]> = match self {
            Self::Create(jobs) => (jobs.iter())
                .filter_map(|job| Some(job.recipe.as_ref()?.parts.as_slice()))
                .collect(),
            Self::Shader(shader) => vec![shader.as_slice()],
            _ => Vec::new(),
        };
        let header = |part: &Part| PartHeader {
            is_layout: part.kind() == PartKind::Layout,
            bytes: part.bytes().len(),
        };
        let headers: Vec<Vec<_>> = (groups.iter())
            .map(|parts| parts.iter().map(header).collect())
            .collect();
        let mut line = serde_json::to_vec(&(self, headers))?;
        line.push(b'\n');
        pipe.write_all(&line)?;
        let mut parts = groups.into_iter().flatten();
        parts.try_for_each(|part| pipe.write_all(part.bytes()))
    }

    /// Fails at the end of the pipe.
    pub fn read(pipe: &mut impl BufRead) -> io::Result<Self> {
        let mut line = Vec::new();
        pipe.take(LINE_BYTES as u64).read_until(b'\n', &mut line)?;
        let (mut order, headers): (Self, Vec<Vec<PartHeader>>) = serde_json::from_slice(&line)?;
        if let Self::Create(jobs) = &mut order {
            check_limit(jobs.len(), LARGEST_BATCH)?;
            let recipes = jobs.iter_mut().filter_map(|job| job.recipe.as_mut());
            for (recipe, headers) in recipes.zip(headers) {
                check_limit(headers.len(), limits::PARTS)?;
                for header in headers {
                    recipe.parts.push(read_part(pipe, &header)?);
                }
            }
        } else if let Self::Shader(shader) = &mut order
            && let Some(header) = headers.iter().flatten().next()
        {
            *shader = Some(read_part(pipe, header)?);
        }
        Ok(order)
    }
}

fn read_part(pipe: &mut impl Read, header: &PartHeader) -> io::Result<Part> {
    check_limit(header.bytes, limits::PART_BYTES)?;
    let mut bytes = vec![0; header.bytes];
    pipe.read_exact(&mut bytes)?;
    Ok(if header.is_layout {
        Part::layout(bytes)
    } else {
        Part::shader(bytes)
    })
}

fn check_limit(count: usize, limit: usize) -> io::Result<()> {
    if count > limit {
        return Err(io::ErrorKind::InvalidData.into());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error_of(jobs: usize, parts: usize, bytes: usize) -> Option<io::ErrorKind> {
        let job = r#"{"key":1,"recipe":{"label":"","tags":[],"encoded":[]}}"#;
        let part = format!(r#"{{"is_layout":false,"bytes":{bytes}}}"#);
        let (jobs, parts) = (vec![job; jobs].join(","), vec![part; parts].join(","));
        let line = format!("[{{\"Create\":[{jobs}]}},[[{parts}]]]\n");
        let error = Order::read(&mut line.as_bytes()).err();
        error.map(|error| error.kind())
    }

    #[test]
    fn an_order_past_a_limit_or_cut_short_is_refused() {
        let too_much = Some(io::ErrorKind::InvalidData);
        assert_eq!(error_of(LARGEST_BATCH, limits::PARTS, 0), None);
        assert_eq!(error_of(LARGEST_BATCH + 1, 0, 0), too_much);
        assert_eq!(error_of(1, limits::PARTS + 1, 0), too_much);
        assert_eq!(error_of(1, 1, usize::MAX), too_much);
        assert_eq!(error_of(1, 1, 1), Some(io::ErrorKind::UnexpectedEof));
    }
}
