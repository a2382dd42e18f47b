//! Writes JSON for the recordings, in fewer lines than the usual indented form.

use serde_json::Value;

const WIDTH: usize = 200;

/// A value that fits on one line stays on one line.
pub fn compact(value: &Value) -> String {
    indented(value, "")
}

fn indented(value: &Value, indent: &str) -> String {
    let (line, inner) = (value.to_string(), format!("{indent} "));
    let ([open, close], parts): (_, Vec<_>) = match value {
        _ if line.len() <= WIDTH => return line,
        Value::Array(list) => (['[', ']'], list.iter().map(|it| indented(it, &inner)).collect()),
        Value::Object(map) => {
            let field = |(key, it): (&String, _)| {
                format!("{}:{}", Value::from(key.as_str()), indented(it, &inner))
            };
            (['{', '}'], map.iter().map(field).collect())
        }
        _ => return line,
    };
    let mut lines: Vec<String> = Vec::new();
    for part in parts {
        let has_room = |last: &&mut String| {
            let is_flat = |text: &str| !text.contains(['\n', '{']);
            is_flat(last) && is_flat(&part) && last.len() + part.len() < WIDTH
        };
        match lines.last_mut().filter(has_room) {
            Some(last) => *last += &format!(",{part}"),
            None => lines.push(part),
        }
    }
    format!("{open}\n{inner}{}\n{indent}{close}", lines.join(&format!(",\n{inner}")))
}
