//! Statements that write files, and the bounds that are set to them.

use std::fs;

use crate::support::{Scratch, assert_near};

const MODEL: &str = "var x >= 2; minimize f: x^2;\n";

fn run_allowed(statements: &str) -> (Scratch, crate::support::Run) {
    let scratch = Scratch::with_model(statements);
    let run = scratch.run("run model.mod --allow-write");
    (scratch, run)
}

#[test]
fn the_first_arrow_empties_a_file_and_later_ones_add_until_it_is_closed() {
    let scratch = Scratch::with_model(
        "print 1 > a.txt; print 2 > a.txt; print 3 >> b.txt; print 4 > c.txt; close c.txt; print 5 > ('c' & '.txt');
         printf {i in 1..2}: '%d', i > ('new/part' & i); print 6 > /dev/null; print 7 > /dev/stdout; display 2 >= 1;
         param back; read back < c.txt; print 10*back > c.txt;",
    );
    ["a.txt", "b.txt"].iter().for_each(|name| scratch.write(name, "old\n"));
    let run = scratch.run("run model.mod --allow-write");
    assert_eq!(run.stdout, "7\n2 >= 1 = 1\n", "{run:#?}");
    let found = ["a.txt", "b.txt", "c.txt", "new/part2"].map(|name| scratch.read(name));
    assert_eq!(found, ["1\n2\n", "old\n3\n", "5\n50\n", "2"]);
}

#[test]
fn without_the_flag_a_script_is_refused_before_its_first_solve() {
    for later in ["display x > out.txt;", "if x > 5 then { write gout; }", "include later.run;", "write table T;"] {
        let scratch = Scratch::with_model(&format!("{MODEL}solve;\n{later}"));
        scratch.write("later.run", "data; param p := 1 2 3; model; print 1 >> out.txt;");
        let run = scratch.run("run model.mod");
        run.assert_refused("--allow-write");
        assert_eq!(run.stdout, "", "{later}");
    }
    let scratch = Scratch::with_model(&format!("{MODEL}print 1 > out.txt;"));
    let run = scratch.run("solve model.mod");
    assert!(run.exit == Some(0) && run.stderr.contains("skipped") && !scratch.path("out.txt").exists(), "{run:#?}");
}

#[cfg(unix)]
#[test]
fn nothing_is_written_outside_the_working_folder_or_to_a_hidden_place_or_over_a_model() {
    use std::os::unix::fs::symlink;
    let scratch = Scratch::new();
    ["outside.txt", "work/.git/config", "work/part.mod"].iter().for_each(|name| scratch.write(name, "# kept"));
    for (target, link) in [("..", "up"), ("../outside.txt", "file"), ("../new.txt", "dangling"), (".git", "shown")] {
        symlink(target, scratch.path("work").join(link)).unwrap();
    }
    fs::hard_link(scratch.path("outside.txt"), scratch.path("work/hard")).unwrap();
    let absolute = scratch.path("outside.txt").display().to_string();
    let names = [
        "../outside.txt",
        "../new.txt",
        "new/../../new.txt",
        "up/new/file",
        "dangling/file",
        &absolute,
        "up/outside.txt",
        "up/new.txt",
        "file",
        "dangling",
        "hard",
        ".profile",
        ".git/config",
        "shown/config",
        "part.mod",
        "./model.mod",
    ];
    let printed = names.iter().flat_map(|name| [format!("print 1 > '{name}';"), format!("print 1 >> '{name}';")]);
    let others = ["write 'g../new';", "write 'gup/new';", "table T OUT '../new.txt': [], x; write table T;"];
    for statement in printed.chain(others.map(str::to_owned)) {
        scratch.write("work/model.mod", format!("{MODEL}include part.mod;\n{statement}"));
        let mut command = scratch.command("run model.mod --allow-write");
        crate::support::Run::of(command.current_dir(scratch.path("work")), "").assert_refused("cannot write");
    }
    assert_eq!(["outside.txt", "work/.git/config", "work/part.mod"].map(|name| scratch.read(name)), ["# kept"; 3]);
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn write_gives_a_file_that_solves_to_the_same_answer() {
    let (scratch, _) = run_allowed(&format!("{MODEL}option auxfiles rc; write gplan;"));
    assert_near(&scratch.run("solve plan.nl --json").json()["variables"]["x"], 2.0, 1e-6);
}

#[test]
fn tables_come_back_as_they_were_written_in_every_format() {
    for location in ["'amplcsv'", "'amplxl' 'book.xlsx'", "'plan.tab'", "'ODBC' 'book.xlsx' 'Plan'", ""] {
        let (_, run) = run_allowed(&format!(
            "load amplxl.dll;
             set A := {{'New York', 'Ely', 7}}; param cost {{a in A, t in 1..2}} := 10*ord(a) + t; var x {{A}} := 0.25;
             table T OUT {location}: [TOWN], x ~ Share, {{a in A}} (2*x[a] ~ Twice, {{t in 1..2}} <cost[a,t] ~ ('c' & t)>);
             write table T;
             set B; param Twice {{B}}; param back {{B, 1..2}};
             table T IN {location}: B <- [b ~ TOWN], Twice, {{t in 1..2}} <back[b,t] ~ ('c' & t)>;
             read table T;
             print {{b in B}}: b, Twice[b], back[b,2];"
        ));
        assert_eq!(run.stdout, "New York 0.5 12\nEly 0.5 22\n7 0.5 32\n", "{location}: {run:#?}");
    }
}

#[test]
fn a_bad_table_is_refused_at_its_place() {
    let cases = [("K,v\na,1\na,2\n", "t.csv:3"), ("K,v\na,1\nb,two\n", "t.csv:3"), ("K,w\na,1\n", "no column \"v\"")];
    for (table, words) in cases {
        let scratch = Scratch::with_model("set S; param v {S}; table T IN 't.csv': S <- [K], v; read table T;");
        scratch.write("t.csv", table);
        scratch.run("run model.mod").assert_refused(words);
    }
}

#[test]
fn a_workbook_that_a_person_has_made_is_not_replaced() {
    let scratch = Scratch::with_model("param p := 1; table T OUT 'book.xlsx': [], p; write table T;");
    assert_eq!([0, 1].map(|_| scratch.run("run model.mod --allow-write").exit), [Some(0); 2]);
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "mine").unwrap();
    book.save(scratch.path("book.xlsx")).unwrap();
    scratch.run("run model.mod --allow-write").assert_refused("would replace all of it");
}
