//! Files of `NAME=VALUE` lines.

use super::config::{Data, Value};

/// The variables as a config with the one key `env`. A line that sets none is passed over, as
/// programs pass it over.
pub fn parse(text: &str) -> Value {
    let (mut variables, mut start) = (Vec::new(), 0);
    while start < text.len() {
        let rest = &text[start..];
        let mut length = rest.find(['\n', '\r']).unwrap_or(rest.len());
        if let Some((name, first_line)) = rest[..length].split_once(['=', ':']) {
            let name = name.split_whitespace().last().filter(|_| !name.contains('#'));
            let from = length - first_line.trim_start().len();
            // A quoted value may span lines, but programs differ on that, so each line is read too.
            let quote = rest[from..length].chars().next().filter(|it| "\"'`".contains(*it));
            let closed = quote.and_then(|it| rest[from + 1..].find(it)).map(|at| from + 1 + at);
            let value = match closed {
                Some(end) if end >= length || rest[end + 1..length].trim().is_empty() => {
                    &rest[from + 1..end]
                }
                _ => rest[from..length].trim_end(),
            };
            let data = Data::Scalar(Some(value.into()));
            variables.extend(
                name.map(|it| (it.to_owned(), Value { span: start..start + length, data })),
            );
        }
        length += 1;
        start += length;
    }
    let env = Value { span: 0..0, data: Data::Map(variables) };
    Value { span: 0..0, data: Data::Map(vec![("env".to_owned(), env)]) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_each_way_to_set_a_variable() {
        let text = "# A=0\nexport A=1\r\nB = \"two words\"\nC='x\ny'\nnoise\nD: 4\nE=\"a\"b\nF=\"";
        let expected = serde_json::json!({"env": {
            "A": "1", "B": "two words", "C": "x\ny", "D": "4", "E": "\"a\"b", "F": "\""
        }});
        assert_eq!(super::parse(text).to_json().ok(), Some(expected));
    }
}
