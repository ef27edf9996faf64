//! Modules use each other in one direction, so that each can be read before those that use it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    iter::Peekable,
    path::Path,
};

use regex_lite::Regex;

/// A path from the root of a crate, such as `["io", "Columns"]`.
type Item = Vec<String>;
type Graph = BTreeMap<Item, BTreeSet<Item>>;

const COMMENT_OR_LITERAL: &str =
    r##"//.*|/\*(?s:.*?)\*/|r#"(?s:.*?)"#|"(?s:\\.|[^"\\])*"|'(\\.|[^'\\])'"##;

#[derive(Default)]
struct Crate {
    /// For the module of each file, the items that it names.
    files: Graph,
    /// What each `use` stands for.
    aliases: BTreeMap<Item, Item>,
}

impl Crate {
    fn open(root: &str) -> Self {
        let mut this = Self::default();
        this.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), &[]);
        this
    }

    fn read(&mut self, file: &Path, module: &[String]) {
        let source = fs::read_to_string(file).unwrap();
        let no_code = Regex::new(&format!(r"{COMMENT_OR_LITERAL}|pub\(in .*?\)")).unwrap();
        let code = no_code.replace_all(&source, " ");
        let token = Regex::new(r"#\[cfg\(test\)\]|\w+|::|\S").unwrap();
        let tokens = &mut token
            .find_iter(&code)
            .map(|found| found.as_str())
            .peekable();

        let (mut named, mut scope) = (BTreeSet::new(), module.to_vec());
        // For each open brace, the length that `scope` had before it.
        let (mut braces, mut is_use) = (Vec::new(), false);
        while let Some(token) = tokens.next() {
            match token {
                "#[cfg(test)]" => skip_item(tokens),
                "{" => braces.push(scope.len()),
                "}" => scope.truncate(braces.pop().unwrap()),
                "use" | ";" => is_use = token == "use",
                "mod" => {
                    let name = tokens.next().unwrap();
                    braces.push(scope.len());
                    scope.push(name.into());
                    if tokens.next() == Some(";") {
                        let moved = Regex::new(&format!(r#"#\[path = "(.*)"\]\s*mod {name};"#));
                        let moved = moved
                            .unwrap()
                            .captures(&source)
                            .map(|path| path[1].to_owned());
                        let single = file.with_file_name(moved.unwrap_or(format!("{name}.rs")));
                        let folder = file.with_file_name(name).join("mod.rs");
                        self.read(if single.exists() { &single } else { &folder }, &scope);
                        scope.truncate(braces.pop().unwrap());
                    }
                }
                _ if tokens.peek() == Some(&"::") => {
                    for (name, item) in paths(token, tokens, scope.clone()) {
                        if is_use && name != token {
                            self.aliases
                                .insert([&scope[..], &[name]].concat(), item.clone());
                        }
                        named.insert(item);
                    }
                }
                _ => {}
            }
        }
        self.files.insert(module.to_vec(), named);
    }

    /// The file that defines an item, past any that only pass it on.
    fn home(&self, item: &[String]) -> Item {
        let is_file = |&len: &usize| self.files.contains_key(&item[..len]);
        let len = (0..=item.len()).rfind(is_file).unwrap();
        match item.get(..=len).and_then(|name| self.aliases.get(name)) {
            Some(original) => self.home(&[original, &item[len + 1..]].concat()),
            None => item[..len].to_vec(),
        }
    }

    /// Fails on a circle among the groups into which `group` sorts the files.
    #[track_caller]
    fn assert_no_circle(&self, group: impl Fn(&[String]) -> Option<&[String]>) {
        let mut graph = Graph::new();
        for (file, items) in &self.files {
            for home in items.iter().map(|item| self.home(item)) {
                if let Some((from, to)) = group(file).zip(group(&home)).filter(|(a, b)| a != b) {
                    graph.entry(from.to_vec()).or_default().insert(to.to_vec());
                }
            }
        }
        assert!(!graph.is_empty(), "no imports were found");
        let mut visited = BTreeSet::new();
        for start in graph.keys() {
            descend(&graph, start, &mut Vec::new(), &mut visited);
        }
    }
}

/// Reads a path or a tree of paths that starts with `first`. Gives each item, and its local name.
fn paths<'t>(
    first: &str,
    tokens: &mut Peekable<impl Iterator<Item = &'t str>>,
    mut item: Item,
) -> Vec<(String, Item)> {
    match first {
        "{" => {
            let mut all = Vec::new();
            while let Some(token) = tokens.next().filter(|&token| token != "}") {
                if token != "," {
                    all.extend(paths(token, tokens, item.clone()));
                }
            }
            return all;
        }
        "crate" => item.clear(),
        "super" => _ = item.pop(),
        "self" => {}
        name => item.push(name.into()),
    }
    if tokens.next_if_eq(&"::").is_some() {
        return paths(tokens.next().unwrap(), tokens, item);
    }
    let renamed = tokens.next_if_eq(&"as").and_then(|_| tokens.next());
    let name = renamed
        .or(item.last().map(String::as_str))
        .unwrap_or_default();
    vec![(name.into(), item)]
}

fn skip_item<'t>(tokens: &mut Peekable<impl Iterator<Item = &'t str>>) {
    let mut depth = 0;
    // A field ends at the brace that closes its struct, at the latest.
    while let Some(token) = tokens.next_if(|&token| depth > 0 || token != "}") {
        depth += i32::from(token == "{") - i32::from(token == "}");
        if depth == 0 && matches!(token, "}" | ";") {
            return;
        }
    }
}

fn descend<'g>(
    graph: &'g Graph,
    node: &'g Item,
    trail: &mut Vec<String>,
    visited: &mut BTreeSet<&'g Item>,
) {
    let name = format!("crate::{}", node.join("::"));
    if let Some(start) = trail.iter().position(|earlier| *earlier == name) {
        panic!("an import circle: {} → {name}", trail[start..].join(" → "));
    }
    if visited.insert(node) {
        trail.push(name);
        for next in graph.get(node).into_iter().flatten() {
            descend(graph, next, trail, visited);
        }
        trail.pop();
    }
}

#[test]
fn among_the_modules_of_the_library() {
    Crate::open("src/lib.rs").assert_no_circle(|file| file.get(..1));
}

#[test]
fn among_the_files_of_io() {
    Crate::open("src/lib.rs").assert_no_circle(|file| (file.first()? == "io").then_some(file));
}

#[test]
fn among_the_files_of_the_program() {
    Crate::open("src/bin/spgsolve/main.rs").assert_no_circle(|file| Some(file));
}

#[test]
fn among_the_files_of_the_c_binding() {
    Crate::open("bindings/c/src/lib.rs").assert_no_circle(|file| Some(file));
}
