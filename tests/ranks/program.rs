//! The program under `mpirun`.

use std::{
    fs,
    io::Write,
    process::{Command, Output, Stdio},
};

use serde_json::Value;
use spgsolve::{
    io::{self, Columns},
    problems,
};
use tempfile::TempDir;

use crate::{common::*, mpirun};

pub const CASES: &[(&str, fn())] = &[
    ("one summary, one report and one x", solves),
    ("every form of file", forms),
    ("large files that the first rank scatters", scattered),
    ("PETSc files with a fault or without a count", petsc_files),
    ("odd files mean what they do to one process", odd_files),
    ("bounds, a start and coordinates", further_files),
    ("a fault gets the message of one process", faults),
    ("files that differ are refused", different_files),
    ("arguments that differ are refused", different_arguments),
    ("another MPI's launcher is refused", other_launcher),
    ("the ranks of a machine share its memory", shared_memory),
    ("one rank is short of memory", short_of_memory),
    ("a killed rank leaves the output alone", killed),
];

const PROGRAM: &str = env!("CARGO_BIN_EXE_spgsolve");
const N: usize = 1600;

/// A scratch folder with `A.mtx`, and two columns in `b.mtx`.
struct Folder {
    root: TempDir,
    a: CsrMatrix,
    b: Columns,
}

impl Folder {
    fn new(a: CsrMatrix) -> Self {
        let b = Columns::new(a.rows(), random_vector(2 * a.rows(), 1));
        let folder = Self {
            root: TempDir::new().unwrap(),
            a,
            b,
        };
        io::write_matrix(folder.create("A.mtx"), &folder.a).unwrap();
        io::write_vectors(folder.create("b.mtx"), &folder.b).unwrap();
        folder
    }

    fn grid() -> Self {
        Self::new(problems::diffusion_2d(40, 10.0, 1).unwrap())
    }

    fn create(&self, name: &str) -> fs::File {
        fs::File::create(self.root.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        self.create(name).write_all(bytes.as_ref()).unwrap();
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.root.path().join(name)).unwrap()
    }

    /// Both triangles of A, without a banner.
    fn listed(&self) -> String {
        let entries = self.a.iter();
        let lines = entries.map(|(value, (i, j))| format!("{} {} {value:e}\r\n", i + 1, j + 1));
        lines.collect()
    }

    /// A and the first column of b, in PETSc's binary format.
    fn petsc(&self) -> Vec<u8> {
        let integers = |numbers: &[usize]| -> Vec<u8> {
            numbers
                .iter()
                .flat_map(|&number| (number as u32).to_be_bytes())
                .collect()
        };
        let reals = |numbers: &[f64]| {
            numbers
                .iter()
                .flat_map(|number| number.to_be_bytes())
                .collect()
        };
        let n = self.a.rows();
        let mut head = vec![1_211_216, n, n, self.a.nnz()];
        head.extend(self.a.outer_iterator().map(|row| row.nnz()));
        head.extend(self.a.indices().iter().map(|&j| j as usize));
        [
            integers(&head),
            reals(self.a.data()),
            integers(&[1_211_214, n]),
            reals(self.b.column(0)),
        ]
        .concat()
    }

    fn vectors(&self, name: &str) -> Columns {
        io::read_vectors(self.root.path().join(name), self.a.rows()).unwrap()
    }

    fn run(&self, ranks: usize, arguments: &str) -> Output {
        let mut command = if ranks == 0 {
            Command::new(PROGRAM)
        } else {
            mpirun(ranks, PROGRAM)
        };
        let input = fs::File::open(self.root.path().join("A.mtx")).unwrap();
        command.stdin(if arguments.starts_with("- ") {
            input.into()
        } else {
            Stdio::null()
        });
        command
            .current_dir(self.root.path())
            .args(arguments.split_whitespace())
            .output()
            .unwrap()
    }

    /// Three ranks, of which the last does `mischief` in its shell first.
    fn run_with(&self, mischief: &str, arguments: &str) -> Output {
        let script = format!(
            "if [ $OMPI_COMM_WORLD_RANK = 2 ]; then {mischief}; fi; exec {PROGRAM} {arguments}"
        );
        mpirun(3, "sh")
            .args(["-c", &script])
            .current_dir(self.root.path())
            .output()
            .unwrap()
    }

    #[track_caller]
    fn report(&self, ranks: usize, arguments: &str) -> Value {
        let output = self.run(ranks, &format!("{arguments} --json"));
        assert!(output.status.success(), "{arguments}: {}", stderr(&output));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    fn assert_refused_as_alone(&self, arguments: &str) {
        let [alone, shared] = [0, 3].map(|ranks| self.run(ranks, &format!("{arguments} --json")));
        assert_eq!(
            (shared.status.code(), stderr(&shared), shared.stdout),
            (Some(2), stderr(&alone), alone.stdout)
        );
    }

    #[track_caller]
    fn assert_solved(&self, name: &str) {
        let x = self.vectors(name);
        for j in 0..x.count() {
            assert!(relative_residual(&self.a, self.b.column(j), x.column(j)) <= 1e-8);
        }
    }
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

fn solves() {
    let folder = Folder::grid();
    for (ranks, format) in [(1, "market"), (2, "npy"), (3, "csv"), (8, "market")] {
        let arguments =
            format!("A.mtx b.mtx --method atc1 -o x --output-format {format} --history h.csv");
        let report = folder.report(ranks, &arguments);
        assert!(report["ranks"] == ranks && report["n"] == N && report["nnz"] == folder.a.nnz());
        assert_eq!(folder.vectors("x").count(), 2);
        folder.assert_solved("x");
    }
    let output = folder.run(3, "A.mtx");
    assert_eq!(stderr(&output).matches("converged").count(), 1);
    let x = io::read_vectors_from(&*output.stdout, "x", N).unwrap();
    assert!(distance(x.values(), &[1.0; N]) < 1e-4);
    assert_eq!(
        folder.run(3, "A.mtx --max-iter 2 -o x").status.code(),
        Some(1)
    );

    // Most ranks get no rows.
    let tiny = Folder::new(problems::poisson_2d(3).unwrap());
    tiny.report(8, "A.mtx b.mtx -o x");
    tiny.assert_solved("x");
    tiny.write("petsc", tiny.petsc());
    tiny.report(8, "petsc -o x");
    tiny.assert_solved("x");
}

fn forms() {
    let folder = Folder::grid();
    let text = folder.text("A.mtx");
    let listed = folder.listed();
    let sizes = format!("\n% both triangles\n{N} {N} {}\n", folder.a.nnz());
    folder.write(
        "both.mtx",
        [text.lines().next().unwrap(), &sizes, &listed].concat(),
    );
    folder.write("list.txt", &listed);
    let mut gzip =
        flate2::write::GzEncoder::new(folder.create("A.gz"), flate2::Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    gzip.finish().unwrap();
    io::write_vectors_csv(folder.create("b.csv"), &folder.b).unwrap();

    folder.write("petsc", folder.petsc());

    let mut first = None;
    for files in [
        "A.mtx b.mtx",
        "both.mtx b.csv",
        "A.gz b.mtx",
        "- b.mtx",
        "list.txt b.mtx --format triplets",
        "petsc",
    ] {
        folder.report(3, &format!("{files} -o x --precond amg"));
        folder.assert_solved("x");
        let x = folder.vectors("x").column(0).to_vec();
        // Entries that are listed twice weigh more where the rows are cut.
        assert!(
            files.starts_with("both") || *first.get_or_insert(x.clone()) == x,
            "{files}"
        );
    }
}

/// Each array is several messages long.
fn scattered() {
    let folder = Folder::new(problems::diffusion_2d(600, 10.0, 1).unwrap());
    let listed = folder.listed();
    folder.write("list.txt", &listed);
    io::write_vectors_csv(folder.create("b.csv"), &folder.b).unwrap();
    io::write_vectors_npy(folder.create("b.npy"), &folder.b).unwrap();
    let mut bundle = tar::Builder::new(folder.create("bundle.tar"));
    for (file, name) in [("b.mtx", "grid/grid_b.mtx"), ("A.mtx", "grid/grid.mtx")] {
        let path = folder.root.path().join(file);
        bundle.append_path_with_name(path, name).unwrap();
    }
    bundle.finish().unwrap();
    folder.write("petsc", folder.petsc());
    let solutions = [
        "A.mtx b.mtx",
        "list.txt b.csv --format triplets",
        "A.mtx b.npy",
        "bundle.tar",
        "petsc b.mtx",
    ]
    .map(|files| {
        folder.report(3, &format!("{files} -o x --output-format npy"));
        folder.vectors("x")
    });
    folder.assert_solved("x");
    assert!(solutions.iter().all(|x| *x == solutions[0]));

    folder.write("bad.txt", listed + "7 seven 1\n");
    folder.assert_refused_as_alone("bad.txt --format triplets");
    let output = folder.run_with("ulimit -d 30000", "list.txt --format triplets");
    let text = stderr(&output);
    assert!(
        output.status.code() == Some(2) && text.lines().count() == 1 && text.contains("memory"),
        "{text}"
    );

    // These are not symmetric, so the message shows that entries have come to their places.
    let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/reading");
    for name in [
        "scipy/bsr.npz",
        "scipy/problem.mat",
        "scipy/by_rows.npy",
        "petsc/dense64.bin",
        "petsc/system32.bin",
    ] {
        folder.write("sample", fs::read(format!("{samples}/{name}")).unwrap());
        folder.assert_refused_as_alone("sample");
    }
}

fn petsc_files() {
    let folder = Folder::grid();
    let bytes = folder.petsc();
    let with_integer = |position: usize, number: i32| {
        let mut bytes = bytes.clone();
        bytes[4 * position..][..4].copy_from_slice(&number.to_be_bytes());
        bytes
    };
    folder.write("saturated", with_integer(3, i32::MAX));
    folder.report(3, "saturated -o x");
    folder.assert_solved("x");
    // The last row's length, its last column, and a cut among the values.
    for broken in [
        with_integer(3 + N, 1),
        with_integer(3 + N + folder.a.nnz(), N as i32),
        bytes[..bytes.len() / 2].to_vec(),
    ] {
        folder.write("broken", broken);
        let output = folder.run(3, "broken");
        assert_refused(&output, "corrupt");
    }
}

fn odd_files() {
    let folder = Folder::new(problems::poisson_2d(4).unwrap());
    let banner = |kind: &str| format!("%%MatrixMarket matrix {kind}\n");
    let dense = folder.a.to_dense();
    let array = |is_kept: fn(usize, usize) -> bool| -> String {
        let kept = dense.indexed_iter().filter(|((j, i), _)| is_kept(*i, *j));
        kept.map(|(_, value)| format!("{value}\n")).collect()
    };
    for (symmetry, values) in [
        ("general", array(|_, _| true)),
        ("symmetric", array(|_, _| true)),
        ("symmetric", array(|i, j| i >= j)),
    ] {
        folder.write(
            "array",
            banner(&format!("array real {symmetry}")) + "16 16\n" + &values,
        );
        assert_eq!(folder.report(3, "array array -o x")["nnz"], folder.a.nnz());
        let identity = (0..256).map(|k| f64::from(k % 17 == 0));
        assert!(distance(folder.vectors("x").values(), &Vec::from_iter(identity)) < 1e-6);
    }

    let twice = |position: &str| format!("{position} 1e308\n").repeat(2);
    folder.write(
        "skew",
        banner("coordinate real skew-symmetric") + "1 1 1\n1 1 4\n",
    );
    folder.write("sum", folder.listed() + &twice("15 15"));
    folder.write(
        "row",
        banner("coordinate real general") + "1 16 2\n" + &twice("1 15"),
    );
    for arguments in [
        "skew",
        "sum --format triplets",
        "A.mtx row",
        "A.mtx --upper row",
    ] {
        folder.assert_refused_as_alone(arguments);
    }
}

fn further_files() {
    let folder = Folder::grid();
    let mut upper = vec![f64::INFINITY; N];
    upper[N / 2..].fill(0.01);
    io::write_vectors(folder.create("upper.mtx"), &Columns::new(N, upper)).unwrap();
    let [alone, shared] =
        [0, 3].map(|ranks| folder.report(ranks, "A.mtx b.mtx --upper upper.mtx --lower -1 -o x"));
    assert!(
        shared["columns"][0]["active_upper"] == alone["columns"][0]["active_upper"]
            && shared["active_upper"] != 0
    );
    assert_eq!(
        folder.report(3, "A.mtx b.mtx --upper upper.mtx --lower -1 --x0 x")["iterations"],
        0
    );

    let Beam { a, coordinates } = beam([60, 7, 7], 3);
    let folder = Folder::new(a);
    let rows: String = coordinates
        .chunks(3)
        .map(|node| format!("{} {} {}\n", node[0], node[1], node[2]))
        .collect();
    folder.write("nodes.txt", rows);
    for ranks in [0, 3] {
        let [without, with] = ["", "--coordinates nodes.txt"].map(|hint| {
            let report = folder.report(
                ranks,
                &format!("A.mtx b.mtx --precond amg --rtol 1e-6 {hint}"),
            );
            report["iterations"].as_u64().unwrap()
        });
        assert!(2 * with < without, "{with}, {without}");
    }
}

fn faults() {
    let folder = Folder::grid();
    let text = folder.text("A.mtx");
    let with_line = |number: usize, new: &str| {
        let lines = text
            .lines()
            .enumerate()
            .map(|(k, line)| if k + 1 == number { new } else { line });
        lines.collect::<Vec<_>>().join("\n")
    };
    let last = text.lines().count();
    folder.write("bad.mtx", with_line(last - 100, "7 seven 1"));
    folder.write("short.mtx", with_line(last, "% gone"));
    folder.write("negative.mtx", with_line(last, &format!("{N} {N} -1")));
    folder.write(
        "few.mtx",
        "%%MatrixMarket matrix array real general\n2 1\n1\n2\n",
    );
    // SciPy's `savemat` of A = 2I and b = (1, NaN, 3, 4).
    folder.write("bad_b.mat", include_bytes!("nan_in_b.mat"));
    folder.write("b4.txt", "1 2 3 4");
    assert_eq!(folder.run(2, "bad_b.mat b4.txt").status.code(), Some(0));
    folder.write("x", "old");
    for arguments in [
        "bad_b.mat -o x",
        "bad.mtx -o x",
        "short.mtx -o x",
        "negative.mtx -o x",
        "absent.mtx -o x",
        "A.mtx few.mtx -o x",
        "A.mtx -o absent/x",
        "A.mtx --method cg:delay=1",
    ] {
        folder.assert_refused_as_alone(arguments);
        assert_eq!(folder.text("x"), "old");
    }
    assert!(stderr(&folder.run(2, "info A.mtx")).contains("without mpirun"));
    // The ranks' sizes count in 64 bits.
    folder.write("huge.mtx", "%%MatrixMarket matrix coordinate real symmetric\n5000000000 5000000000 1\n4999999999 4999999998 1\n");
    assert!(stderr(&folder.run(2, "huge.mtx")).contains("out of all proportion"));
}

#[track_caller]
fn assert_refused(output: &Output, cause: &str) {
    let text = stderr(output);
    assert!(
        output.status.code() == Some(2) && text.lines().count() == 1 && text.contains(cause),
        "{text}"
    );
}

fn different_files() {
    let folder = Folder::grid();
    fs::create_dir(folder.root.path().join("other")).unwrap();
    let run = || folder.run_with("cd other", "A.mtx b.mtx -o x");
    let assert_solves = || {
        let output = run();
        assert!(output.status.success(), "{}", stderr(&output));
        folder.assert_solved("x");
    };
    // The last rank has no files, and then copies.
    assert_solves();
    let copy = |name: &str| folder.write(&format!("other/{name}"), folder.text(name));
    copy("A.mtx");
    copy("b.mtx");
    assert_solves();

    for name in ["A.mtx", "b.mtx"] {
        let text = folder.text(name);
        let mut altered = text.clone().into_bytes();
        altered[text.rfind('2').unwrap()] = b'3';
        for other in [altered, format!("{text}\n").into_bytes()] {
            folder.write(&format!("other/{name}"), other);
            assert_refused(
                &run(),
                &format!("{name}: ranks 0 and 2 find different files"),
            );
        }
        copy(name);
    }
}

fn different_arguments() {
    let folder = Folder::grid();
    for more in ["b.mtx", "--lower 0", "--no-such-flag", "--help"] {
        let output = folder.run_with(&format!("more='{more}'"), "A.mtx $more");
        assert_refused(&output, "different arguments");
    }
}

/// To this MPI, a process that another's launcher has started is one that has started on its own.
fn other_launcher() {
    let folder = Folder::grid();
    let output = Command::new(PROGRAM)
        .arg(folder.root.path().join("A.mtx"))
        .envs([
            ("PMI_SIZE", "4"),
            ("OMPI_MCA_ess_singleton_isolated", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ])
        .output();
    assert_refused(
        &output.unwrap(),
        "started 4 processes, but MPI has joined 1",
    );
}

/// A header claims more entries than the machine holds, though a quarter of them would fit.
fn shared_memory() {
    let folder = Folder::grid();
    let run = |ranks: usize, entries: u64| {
        let banner = "%%MatrixMarket matrix coordinate real general";
        folder.write(
            "claim.mtx",
            format!("{banner}\n2000000000 2000000000 {entries}\n1 1 1\n"),
        );
        folder.run(ranks, "claim.mtx")
    };
    let mut claims = (20..50).map(|bits| 1 << bits);
    let too_many = claims.find(|&entries| stderr(&run(0, entries)).contains("not enough memory"));
    assert_refused(&run(4, too_many.unwrap() / 2 * 3), "not enough memory");
}

fn short_of_memory() {
    let folder = Folder::new(problems::poisson_3d(60).unwrap());
    folder.write("x", "old");
    let mut refusals = 0;
    // Data, unlike the address space, leaves out the libraries of MPI.
    for megabytes in [60, 90, 130] {
        let output = folder.run_with(
            &format!("ulimit -d {megabytes}000"),
            "A.mtx --precond cholesky --threads 1 -o x",
        );
        let text = stderr(&output);
        assert!(
            output.status.code() == Some(2) && text.lines().count() == 1,
            "{text}"
        );
        refusals += usize::from(text.contains("memory"));
    }
    assert!(refusals == 3 && folder.text("x") == "old");
}

fn killed() {
    let folder = Folder::new(problems::poisson_2d(300).unwrap());
    folder.write("x", "old");
    let output = folder.run_with(
        "(sleep 2; kill -9 $$) & true",
        "A.mtx b.mtx --method sd --precond none --rtol 0 --max-iter 1e12 -o x",
    );
    assert!(
        !output.status.success() && folder.text("x") == "old",
        "{}",
        stderr(&output)
    );
}
