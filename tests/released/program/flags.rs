//! The commands with their arguments, flags and defaults, as the help states them.

use super::{printed, spgsolve};

/// A flag as the help heads it, and its default. Defaults that are worded as prose are left out.
type Flag = (&'static str, Option<&'static str>);

const SYSTEM: &[Flag] = &[
    ("--precond <", Some("auto")),
    ("--format <", None),
    ("--coordinates <", None),
    ("--near-null <", None),
    ("--negate ", None),
    ("--x0 <", None),
    ("--lower <", None),
    ("--upper <", None),
    ("--seed <", Some("0")),
    ("--rtol <", Some("1e-8")),
    ("--atol <", Some("0")),
    ("--relative-to <", Some("rhs")),
    ("--max-iter <", Some("max(100000, 10n)")),
    ("--time-limit <", None),
    ("--threads <", None),
    ("--kernel <", Some("auto")),
    ("--json ", None),
    ("--plot <", None),
];

/// The help's entry for each flag, on one line.
fn entries(command: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in printed(&format!("{command} -h")).lines() {
        let words = line.split_whitespace().collect::<Vec<_>>().join(" ");
        // Text that runs on is indented further than any flag.
        match entries.last_mut() {
            Some(entry) if line.starts_with("        ") => *entry += &format!(" {words}"),
            _ => entries.push(words),
        }
    }
    entries
}

#[track_caller]
fn assert_flags(command: &str, flags: &[Flag]) {
    let entries = entries(command);
    for (head, default) in flags {
        // A flag may gain a short form.
        let has_head = |entry: &&String| {
            entry.starts_with(head) || entry.starts_with('-') && entry[4..].starts_with(head)
        };
        let entry = entries.iter().find(has_head);
        let entry = entry.unwrap_or_else(|| panic!("`spgsolve {command}` has lost {head}"));
        let has_gained_value = entry.contains(&format!("{head}<"));
        assert!(!has_gained_value, "{entry}");
        if let Some(default) = default {
            assert!(entry.contains(&format!("[default: {default}]")), "{entry}");
        }
    }
}

#[test]
fn solving_keeps_its_flags() {
    assert_flags("", SYSTEM);
    assert_flags(
        "",
        &[
            ("--method <", Some("auto")),
            ("-o, --output <", None),
            ("--output-format <", Some("market")),
            ("--history <", None),
            ("-h, --help ", None),
            ("-V, --version ", None),
        ],
    );
}

#[test]
fn compare_and_info_keep_their_flags() {
    assert_flags("compare", SYSTEM);
    assert_flags("compare", &[("--methods <", None)]);
    assert_flags("info", &[("--format <", None), ("--json ", None)]);
}

#[test]
fn generate_keeps_its_flags_and_kinds() {
    assert_flags(
        "generate",
        &[
            ("--kappa <", Some("1e4")),
            ("--contrast <", Some("1e4")),
            ("--seed <", Some("0")),
            ("-o, --output <", None),
            ("--rhs <", None),
            ("--x0 <", None),
            ("--lower <", None),
            ("--upper <", None),
        ],
    );
    for (kinds, size, unknowns) in [
        ("poisson2d diffusion obstacle", "", 10_000),
        ("poisson3d", "3", 27),
        ("set1 set2 set3 set4 set5 set6 set7", "20", 20),
        ("log-spaced logspaced", "", 10_000),
    ] {
        for kind in kinds.split(' ') {
            let matrix = printed(&format!("generate {kind} {size}"));
            assert!(
                matrix.contains(&format!("\n{unknowns} {unknowns} ")),
                "{kind}"
            );
        }
    }
}

#[test]
fn paper_keeps_its_flags_and_experiments() {
    assert_flags(
        "paper",
        &[
            ("--methods <", None),
            ("--seed <", Some("0")),
            ("--instances <", Some("10")),
            ("--tsv ", None),
            ("--plot <", Some("profiles.svg")),
        ],
    );
    // Arguments are checked from the left, so the help appears only after a known experiment.
    let is_known = |name| {
        spgsolve(&format!("paper {name} -h"))
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(
        ["table1", "table3", "table4", "profiles"]
            .into_iter()
            .all(is_known)
    );
    assert!(!is_known("table0"));
}

#[test]
fn flags_keep_the_forms_of_their_values() {
    let x = printed(
        "A.mtx b.mtx --lower -inf --upper 1e-3 --max-iter 1e6 --time-limit 600.5 --threads 3 \
         --relative-to start --kernel portable --precond none --method atc1:m=8 -o -",
    );
    assert!(x.starts_with("%%MatrixMarket matrix array"), "{x}");
}

#[test]
fn formats_and_preconditioners_keep_their_names() {
    // Arguments are checked from the left, so the help appears only after known values.
    for (flag, names) in [
        ("--format", "triplets triplets0 abaqus"),
        ("--output-format", "market npy csv"),
        ("--precond", "auto none jacobi fsai amg cholesky"),
    ] {
        let is_known = |name| {
            let output = spgsolve(&format!("{flag} {name} --seed 0 -h"))
                .output()
                .unwrap();
            output.status.success()
        };
        assert!(names.split(' ').all(is_known), "{flag}");
        assert!(!is_known("unknown"), "{flag}");
    }
}
