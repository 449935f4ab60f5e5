//! Tables with headers as labs and offices save them, workbooks, and results written out as tables and pictures.

use rayon::prelude::*;
use rust_xlsxwriter::{Formula, Workbook};

use crate::support::{Run, Scratch};

/// Loads `KEY` and `y` from one file, and prints each key with its value.
fn load(text: &str) -> Run {
    let scratch = Scratch::with_model(
        r#"set KEY; param y {KEY} default -1; load KEY from "t.csv"; load y from "t.csv"; printf {k in KEY} "%s=%g ", k, y[k];"#,
    );
    scratch.write("t.csv", text);
    scratch.run("run model.mod")
}

#[test]
fn the_table_is_found_among_what_surrounds_it() {
    let cases = [
        ("key,y\na,1\nb,2\nTotal,3\n", "a=1 b=2"),
        ("key,y\na,1\nb,2\nTotal,7\n", "a=1 b=2 Total=7"),
        ("key,y\na,1\nb,2\n\nExported by the lab system\n", "a=1 b=2"),
        ("key,y\na,1\nb,2\nc,\n", "a=1 b=2 c=-1"),
        ("key,y\na,1\n\nb,\nc,3\n", "a=1 b=-1 c=3"),
        ("y,name\n1,a\n2,b\n", "a=1 b=2"),
        (",name,y\n0,a,1\n3,b,2\n", "a=1 b=2"),
        ("key,y,,\na,1,,checked on Monday\nb,2,,\nc,3,,\n,,,ask about c\n", "a=1 b=2 c=3"),
        ("key,y\na,1,repeat this\nb,2\n", "a=1 b=2"),
        ("[Header]\nY,axis\nGain,3\n\nt,y\n(s),(V)\n0,5\n10,6\n\nMean,5.5\nSD,0.7\n", "0=5 10=6"),
        ("Gain,3\n\ntime,signal\n0,6\n10,5\n", "0=6 10=5"),
        ("# t y\n0.0e+00 5.0e+00\n1.0e+01 6.0e+00\n", "0=5 10=6"),
        ("key,Y,other\na,1,8\nb,2,9\n", "a=1 b=2"),
    ];
    cases.par_iter().for_each(|(text, expected)| {
        let run = load(text);
        assert_eq!(run.stdout.trim_end(), *expected, "{text:?}\n{}", run.stderr);
    });
}

#[test]
fn no_row_is_dropped_and_no_column_is_guessed() {
    let cases = [
        ("name,level\na,<0.01\nb,2\nc,3\n", "<0.01"),
        ("name,level\na,-\nb,2\nc,3\n", "y['a']"),
        ("key,y\na,closed\nb,2\nc,3\n", "closed"),
        ("key,y\na,1\n\nb,closed\nc,3\n", "closed"),
        ("key,low,high\na,1,2\nb,3,4\n", "column \"low\""),
        ("key,y,y\na,1,2\nb,3,4\n", "could be in the columns"),
        ("depth,time,y\n1,5,7\n2,6,8\n", "KEY could be in"),
        ("time\n0\n5\n", "no column for y"),
        (",y\n0,7\n1,8\n", "`rows`"),
    ];
    cases.par_iter().for_each(|(text, cause)| load(text).assert_refused(cause));
}

#[test]
fn lost_zeros_get_a_warning() {
    let scratch = Scratch::with_model(r#"set ID; load ID from "t.csv"; var x {ID}; minimize f: sumsq(x - 1);"#);
    scratch.write("t.csv", "007\n012\n");
    assert!(scratch.run("solve model.mod --json").json()["warnings"][0].as_str().unwrap().contains("`007`"));
}

#[test]
fn a_workbook_keeps_its_text_and_names_its_faults() {
    let (scratch, mut book) = (Scratch::new(), Workbook::new());
    book.add_worksheet().set_name("About").unwrap().write(0, 0, "Prices of March").unwrap();
    let sheet = book.add_worksheet().set_name("Data").unwrap();
    sheet.write_row(2, 1, ["id", "price", "typed", "broken"]).unwrap().write_column(3, 1, ["007", "12"]).unwrap();
    sheet.write_column(3, 2, [1.5, 2.5]).unwrap().write_column(3, 3, ["3", "4"]).unwrap();
    sheet.write(3, 4, Formula::new("1/0").set_result("#DIV/0!")).unwrap().write(4, 4, 1).unwrap();
    scratch.write("book.xlsx", book.save_to_buffer().unwrap());
    let run = |column: &str| {
        let model = r#"set ID; param p {ID}; load ID from "book.xlsx" sheet "Data"; load p from "book.xlsx" column "#;
        scratch.write("model.mod", format!("{model} \"{column}\"; print p['007'], p['12'];"));
        scratch.run("run model.mod")
    };
    assert_eq!(run("price").stdout, "1.5 2.5\n");
    run("typed").assert_refused("stored as text");
    run("broken").assert_refused("#DIV/0!");
    run("absent").assert_refused("\"About\" and \"Data\"");
    scratch.write("book.xlsx", &book.save_to_buffer().unwrap()[..2000]);
    run("price").assert_refused("not a whole");
}

#[test]
fn a_result_is_read_back_from_its_tables() {
    let scratch = Scratch::with_model(
        r#"set S ordered := {'=1+1', 'a,"b', '007', 'it''s'}; set T := 1..2; var x {S} >= 0; var z {S, T}; var w;
           minimize f: sum {s in S} (x[s] - ord(s))^2 + sum {s in S, t in T} (z[s,t] - t*ord(s))^2 + (w - 9)^2;
           subject to cap {s in S}: x[s] <= 3;"#,
    );
    for (target, [of_s, of_both, scalars]) in [
        ("out", [r#""out/S.csv""#, r#""out/S_T.csv""#, r#""out/scalars.csv""#]),
        ("out.xlsx", [r#""out.xlsx" sheet "S""#, r#""out.xlsx""#, r#""out.xlsx""#]),
    ] {
        assert_eq!(scratch.run(&format!("solve model.mod --out {target}")).exit, Some(0));
        let model = format!(
            r#"set S; set T := 1..2; param x {{S}}; param price {{S}}; param z {{S, T}}; param w;
               load S from {of_s}; load x from {of_s}; load price from {of_s} column "cap.dual";
               load z from {of_both}; load w from {scalars};
               printf "%.3f %.3f %.3f %.3f %.3f", x['=1+1'], x['a,"b'], price['it''s'], z['007',2], w;"#
        );
        scratch.write("back.mod", model);
        let run = scratch.run("run back.mod");
        assert_eq!(run.stdout, "1.000 2.000 -2.000 6.000 9.000", "{}", run.stderr);
    }
    assert!(scratch.read("out/S.csv").lines().all(|line| !line.starts_with('=')));
}

#[test]
fn drawings_are_well_formed_and_mistakes_cost_no_solve() {
    let scratch = Scratch::with_model(
        "set C := {'<a&b>', 'c'}; var u {C, 1..3}; var h {1..3};
         minimize f: sum {c in C, i in 1..3} (u[c,i] - i)^2 + sum {i in 1..3} (h[i] - i^2)^2;",
    );
    assert_eq!(scratch.run("solve model.mod --draw u,h --plot p.svg").exit, Some(0));
    let picture = scratch.read("p.svg");
    assert!(
        roxmltree::Document::parse(&picture)
            .unwrap()
            .descendants()
            .any(|node| node.text().map(str::trim) == Some("<a&b>"))
    );
    assert!(scratch.run("solve model.mod --draw '{i in 1..3} 2*h[i] against h'").stdout.contains("2*h[i] against h"));
    let mistaken = scratch.run("solve model.mod --draw hh");
    mistaken.assert_refused("hh");
    assert_eq!(mistaken.stdout, "");
}

#[test]
fn a_quiet_script_prints_only_its_own_output() {
    let model = "var x; minimize f: (x - 2)^2; solve; printf '%.1f', x;";
    assert_eq!(Scratch::with_model(model).run("run model.mod --quiet").stdout, "2.0");
    assert_eq!(Scratch::with_model(&format!("option solver_msg 0; {model}")).run("run model.mod").stdout, "2.0");
}

#[test]
fn the_prompt_loses_nothing() {
    let scratch =
        Scratch::with_model("var x {1..2} >= 0.1; minimize f: (x[1] - 1/3)^2 + x[2]; subject to c: x[1]*x[2] <= 4;");
    let session = |input: &str| Run::of(&mut scratch.command("repl"), input);
    let forgotten = session(
        "var a\nvar b := 2;\nminimize f: b^2;\nmaximize g: b;\nb + 1\n:save s.mod\n:save s.mod\n:save out.csv\n",
    );
    assert!(
        forgotten.stdout.contains('3') && forgotten.stderr.contains("only the first objective"),
        "{}",
        forgotten.stderr
    );
    assert!(forgotten.stdout.matches("saved").count() == 2 && !scratch.path("out.csv").exists());
    scratch.write("s.mod", scratch.read("s.mod") + "# mine\n");
    assert!(session("var c;\n:save s.mod\n").stderr.contains("edited") && scratch.read("s.mod").ends_with("# mine\n"));
    scratch.run("export model.mod --nl m.nl");
    let loaded = session(":load m.nl\nsolve\nprintf '[%.9f]', x_1;\n");
    assert!(loaded.stdout.contains("[0.333333333]"), "{}", loaded.stderr);
}
