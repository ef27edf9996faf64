//! The JSON reports keep every field of the released ones, with its type.

use serde_json::Value;

use super::{sample, spgsolve};

#[track_caller]
fn assert_has_form(current: &Value, released: &Value, place: &str) {
    let has_type = match (current, released) {
        (Value::Object(current), Value::Object(released)) => {
            for (name, field) in released {
                let place = format!("{place}.{name}");
                let kept = current
                    .get(name)
                    .unwrap_or_else(|| panic!("{place} is gone"));
                assert_has_form(kept, field, &place);
            }
            true
        }
        (Value::Array(_), Value::Array(released)) if released.is_empty() => true,
        (Value::Array(current), Value::Array(released)) => {
            for element in current {
                assert_has_form(element, &released[0], &format!("{place}[]"));
            }
            !current.is_empty()
        }
        (Value::Number(current), Value::Number(released)) => current.is_f64() == released.is_f64(),
        (Value::String(_), Value::String(_))
        | (Value::Bool(_), Value::Bool(_))
        | (Value::Null, Value::Null) => true,
        _ => false,
    };
    assert!(has_type, "{place} was {released}, and is {current}");
}

#[test]
fn reports_keep_their_fields_and_types() {
    for (arguments, name) in [
        ("A.mtx b.mtx", "solve.json"),
        ("A.mtx two_columns.csv", "columns.json"),
        ("absent.mtx", "refusal.json"),
        ("info A.mtx", "info.json"),
        ("compare A.mtx b.mtx --methods atc1", "compare.json"),
        (
            "f724fa4/singular.mtx f724fa4/balanced.mtx",
            "f724fa4/solve.json",
        ),
        ("A.mtx two_columns.csv", "f724fa4/columns.json"),
        ("compare A.mtx b.mtx --methods atc1", "f724fa4/compare.json"),
    ] {
        let output = spgsolve(&format!("{arguments} --json")).output().unwrap();
        let current = serde_json::from_slice(&output.stdout).unwrap();
        assert_has_form(
            &current,
            &serde_json::from_str(&sample(name)).unwrap(),
            name,
        );
    }
}
