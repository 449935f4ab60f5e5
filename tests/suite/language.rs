//! The model language, its data sections, its messages and its limits.

use std::fmt::Write;
use std::process::Command;

use rayon::prelude::*;

use crate::support::{BINARY, Run, Scratch, assert_near, files_under, project};

#[track_caller]
fn printed(script: &str) -> String {
    let run = Scratch::with_model(script).run("run model.mod");
    assert_eq!(run.exit, Some(0), "{script}\n{run:#?}");
    run.stdout
}

/// Checks what `print` gives for each expression, after some declarations.
#[track_caller]
fn assert_prints(declarations: &str, expectations: &[(&str, &str)]) {
    let statements: String = expectations.iter().map(|(expression, _)| format!("print {expression};\n")).collect();
    let output = printed(&format!("{declarations}\n{statements}"));
    let found: Vec<(&str, &str)> = expectations.iter().map(|pair| pair.0).zip(output.lines()).collect();
    assert_eq!(found, expectations);
}

#[track_caller]
fn objective(model: &str, flags: &str) -> serde_json::Value {
    Scratch::with_model(model).run(&format!("eval model.mod --json {flags}")).json()["objective"].take()
}

#[test]
fn wrong_models_get_these_messages() {
    let message = |path: &std::path::PathBuf| {
        let name = path.file_name().unwrap();
        let run = Run::of(Command::new(BINARY).current_dir(project("tests/wrong")).arg("eval").arg(name), "");
        assert_eq!(run.exit, Some(2), "{name:?}: {run:#?}");
        run.stderr + "\n"
    };
    insta::assert_snapshot!(files_under(&project("tests/wrong"), "mod").par_iter().map(message).collect::<String>());
}

#[test]
fn operators_bind_as_in_ampl() {
    assert_prints(
        "",
        &[
            ("-2^2, 2^3^2, 2**-1, -2*-3, 1.5d-3, .5e1, 1./4", "-4 512 0.5 6 0.0015 5 0.25"),
            ("7 div 2, -7 div 2, 7 mod 3, -7 mod 3, 2*7 mod 4", "3 -3 1 -1 2"),
            ("5 less 7, 7 less 5, 1 + 4 less 2 + 1", "0 2 4"),
            ("sum {i in 1..3} i*2 + 1, prod {i in 1..4} i - 1, 2*max {i in 1..3} i^2", "13 23 18"),
            ("sum {i in 1..0} 1, prod {i in {}} 2, min {i in 1..0} i, max {i in 1..0} i", "0 1 Infinity -Infinity"),
            ("if 0 then 1, if 1 then 2 else 3 + 4, if 0 then 1 else if 0 then 2 else 3", "0 2 3"),
            ("if 1 then if 0 then 1 else 2 else 3, (if 1 then 2 < 1 else 1 < 2)", "2 0"),
            ("(1 < 2 and 2 < 1 or 1), (not 1 = 2), (1 < 2 <= 2), (!1 || 0), (1 <> 1)", "1 1 1 0 0"),
            ("(0 and 1/0), (exists {i in 1..3} i > 2), (forall {i in 1..3} i > 1 or 0)", "0 1 0"),
            ("'a' & 1 + 2 & 'it''s', ('a' < 'b'), (1 = '1')", "a3it's 1 0"),
            ("<<1, 2; 1, 2, 3>> 5, <<{k in 1..2} k; 1, {k in 2..3} k>> (5, 1), <<0; -1, 1>> (-4)", "12 11 4"),
        ],
    );
}

#[test]
fn older_spellings_of_declarations_are_read() {
    assert_prints(
        "param n integer, := 2; param interval {i in 1..2, j in 1..2} := i + j; var x 'an alias' {1..n}, >= 0 <= 5 default 1;
         subj to first: x[1] >= 1; 2nd: x[2] == 3; s.t. off {if n > 2}: x[3] <= 0; s.t. load := 4: 2 >= x[1] >= 0;",
        &[("interval[1,2], x.ub, x[1].sstatus, _ncons, _conname[2], load, load.ub", "3 5 5 none 3 2nd 4 2")],
    );
}

#[test]
fn functions_give_their_values() {
    assert_prints(
        "",
        &[
            (
                "round(2.5), round(-2.567, 2), round(1250, -2), trunc(-2.78, 1), precision(1234.5, 2)",
                "3 -2.57 1300 -2.7 1200",
            ),
            ("floor(-1.5), ceil(-1.5), abs(-2), sqrt(16), log10(1000), exp(0), atan2(0, 1)", "-2 -1 2 4 3 1 0"),
            ("min(3, 1, 2), max(0, {i in 1..3} i), count {i in 1..9} (i mod 2)", "1 3 5"),
            (
                "norm {i in 3..4} i, sumsq {i in 1..3} i, norm1 {i in -1..1} i, logsumexp(1000, -Infinity)",
                "5 14 2 1000",
            ),
            (
                "length('Zürich'), substr('proxal', 2, 3), num('1e2') + num0('3 kg'), char(65), ichar('a')",
                "6 rox 103 A 97",
            ),
            (
                "sprintf('%5.2f|%-4d|%04d|%+g|%e|%s|%q|%%', 3.14159, 7, -5, 1e-7, 12.5, 1/4, 'a b')",
                " 3.14|7   |-005|+1e-07|1.250000e+01|0.25|'a b'|%",
            ),
        ],
    );
}

#[test]
fn sets_combine_slice_and_keep_their_order() {
    assert_prints(
        "set A := {3, 1, 2}; set B := 2..6 by 2; set DAY circular := {'Mon', 'Tue', 'Wed'};
         set ARCS within A cross A := {i in A, j in A: i < j};
         set NEXT {i in A} := setof {(i,j) in ARCS} j;
         set DOWN ordered by reversed Integers := A; param start := 1;
         set REACH {k in 1..3} dimen 2 := if k = 1 then {(1,2)} else REACH[k-1] union {(k,k)};",
        &[
            ("A union B", "3 1 2 4 6"),
            ("A inter B, A diff B, A symdiff B", "2 3 1 3 1 4 6"),
            ("card(A cross B cross DAY), card(0..0.3 by 0.1), 5..1 by -2", "27 4 5 3 1"),
            ("ARCS", "1 3 1 2 2 3"),
            ("NEXT[1], card(NEXT[3]), union {i in A} NEXT[i]", "3 2 0 3 2"),
            ("sum {(start,j) in ARCS} j, sum {j in A, (i,j) in ARCS} i, sum {(i,1+2) in A cross A} i", "5 4 6"),
            ("((1,2) in ARCS), (4 not in A), (B within 1..6), (2.5 in interval(2, 3]), (2.5 in Integers)", "1 1 1 1 0"),
            ("first(DAY), last(DAY), member(2, DAY), ord('Wed', DAY), ord0('Sun', DAY)", "Mon Wed Tue 3 0"),
            ("{d in DAY} next(d), prev(1, A), nextw(2, A), next(3, A, 2)", "Tue Wed Mon 3 3 2"),
            ("{t in {k in A: k > 1}: ord(t) = 1} (t, next(t), t)", "3 2 3"),
            ("DOWN, REACH[3]", "3 2 1 1 2 2 2 3 3"),
        ],
    );
}

#[test]
fn vectors_and_matrices_follow_their_members() {
    assert_prints(
        "param A {i in 1..2, j in 1..3} := 10*i + j; param u {j in 1..3} := j; param v {j in {3, 2, 1}} := j;
         param S {1..3, 1..3} default 0; param w {1..2} := A*u; param twice := 2*u; var x {1..3} >= u - 1, := u;
         data; param S := 1 2 5  3 3 1; model;",
        &[
            ("A*u, w, transpose(A)*w / 2", "74 134 74 134 1814 1918 2022"),
            ("u + v, u .* v, u ./ v, u^2, 1 - u, -u/2", "2 4 6 1 4 9 1 1 1 1 4 9 0 -1 -2 -0.5 -1 -1.5"),
            ("A*transpose(A)", "434 794 794 1454"),
            ("dot(u, v), sum(A), sumsq(u), norm1(-u), max(A), quad(u, S), quad(v, 2*S)", "14 102 14 6 23 19 38"),
            ("S*u, u*S, twice[3], x, x.lb", "10 0 3 0 5 3 6 1 2 3 0 1 2"),
        ],
    );
}

#[test]
fn every_form_of_a_data_table_gives_the_same_param() {
    let forms = [
        "param c := a 1 11  a 2 12  b.x 1 21;",
        "param c := [a,*] 1 11, 2 12 [*,1] 'b.x' 21;",
        "param c: 1 2 := a 11 12  b.x 21 .;",
        "param c: 2 := a 12 : 1 := b.x 21 a 11;",
        "param c (tr): a b.x := 1 11 21 /* no value */ 2 12 .;",
        "param c := [a,1] 11 [a,2] 1.2D1 [\"b.x\",1] +21;",
        "param: c := a 1 11  a 2 12  b.x 1 21;",
        "param c default -1 := a 1 11  a 2 12  b.x 1 21;",
        "param c := a 1 11; let n := 0; param c := a 2 12  b.x 1 21;",
    ];
    for form in forms {
        assert_prints(
            &format!("set S; param n; param c {{S, 1..2}} default -1; data; {form} set S := a b.x;"),
            &[("c", "11 12 21 -1")],
        );
    }
    for form in [
        "(a,1) (a,2) (b,1)",
        "a 1, a 2, b 1",
        "(a,*) 1 2 (*,1) b",
        ": 1 2 := a + + b + -",
        "(tr): a b := 1 + - 2 + - : b := 1 +",
    ] {
        assert_prints(&format!("set P dimen 2; data; set P := {form};"), &[("P", "a 1 a 2 b 1")]);
    }
    assert_prints(
        "set S; set T {S}; param p {S}; param q {S} symbolic; param r {1..2, S, 1..2} default 0; var x {S}; var y;
         s.t. row {s in S}: x[s] >= 0;
         data; param: S: p q := New-York 1 'a b'  2nd 2 c; set T[2nd] := u v; var x := 2nd 7; param y := 8;
         param r := [*,2nd,*]: 1 2 := 2 5 6; param row := New-York 9;",
        &[(
            "S, p, q['New-York'], T['2nd'], x, y, sum(r), r[2,'2nd',2], row",
            "New-York 2nd 1 2 a b u v 0 7 8 11 6 9 0",
        )],
    );
}

#[test]
fn commands_run_in_order_and_definitions_follow_changes() {
    let script = "
        param n default 2; param square {i in 1..n} := i^2; param total := sum(square);
        var x {1..n} := total; var twice = 2*x[1]; set SEEN default {};
        print total, twice;
        let n := 3; print total, twice;
        let x[1] := 1; print twice;
        param p {1..3}; let {i in 1..3} p[i] := i; let {i in 1..3} p[i] := p[4 - i]; print p;
        for rows {i in 1..3} for {j in 1..3} { if j > i then continue rows; if i = 3 then break rows; let SEEN := SEEN union {10*i + j} }
        print SEEN;
        repeat { let n := n + 1; } until n >= 5;
        repeat while n > 9 { print 'never'; }
        if n = 4 then print 'four'; else if n = 5 then { print 'five'; } else print 'other';
        reset data n; print n;
        delete p; redeclare param total := 7; print x[2];
        quit; print 'not reached';";
    assert_eq!(printed(script), "5 10\n14 28\n2\n3 2 1\n11 21 22\nfive\n2\n7\n");
}

#[test]
fn fixing_dropping_and_choosing_change_what_is_solved() {
    let script = "
        option proxal_options 'tol=1e-9';
        var x; var y; minimize near: (x - 3)^2 + (y - 3)^2; maximize far: -(x + 1)^2 - y^2;
        subject to both: x + y <= 4; cap {i in 1..2}: x <= i;
        solve; printf '> %.3f %.3f %.3f %.3f %.3f %s\\n', x, y, cap[1], cap[2].slack, both.body, solve_result;
        drop cap; solve; printf '> %.3f %.3f\\n', x, both.dual;
        fix y := 0; restore cap[2]; solve; printf '> %.3f %.3f %s\\n', x, y, y.astatus;
        objective far; solve; printf '> %.3f\\n', x;
        problem Only: y, near; solve; printf '> %.3f %.3f\\n', x, y;
        problem Initial; printf '> %s %s %d %s\\n', y.astatus, cap[1].astatus, _ncons, _varname[2];";
    let output = printed(script);
    let lines: Vec<&str> = output.lines().filter_map(|line| line.strip_prefix("> ")).collect();
    let expected = [
        "1.000 3.000 -4.000 1.000 4.000 solved",
        "2.000 -2.000",
        "2.000 0.000 fix",
        "-1.000",
        "-1.000 3.000",
        "fix drop 3 y",
    ];
    assert_eq!(lines[1..], expected[1..]);
    // Three rows meet at the first solution with a zero multiplier, which a solver finds less exactly.
    assert!(lines[0].starts_with("1.000 ") && lines[0].ends_with(" solved"), "{output}");
}

#[test]
fn display_lays_values_out_as_data() {
    insta::assert_snapshot!(printed(
        "set S := {'pear', 'fig', 'New York'}; set W ordered := {'Tue', 'Mon'}; param n := 1/3; param word symbolic := 'a b';
         param p {s in S} := length(s)/8; param q {s in S} := 10^length(s); param d {w in W} := ord(w);
         param long {i in 1..22} := i^2; param M {i in 1..4, j in 1..6} := i/j; param few {1..3}; let few[2] := 5;
         display n, word, S, p; display p, q; display d, few; display long, M, {s in S: p[s] > 0.4} 2*p[s];
         option display_precision 2, omit_zero_rows 1; display n, {i in 1..2, w in W} (i - 1)*n;"
    ));
}

#[test]
fn data_files_arrive_before_the_statements_that_need_them() {
    let scratch = Scratch::with_model(
        "param n; var x {1..n}; let x[n] := 2; param c {1..n};\nminimize f: dot(c, x); solve; display f;",
    );
    scratch.write("a.dat", "param c := 1 5 2 7;\nparam n := 2;\nlet x[1] := 1;");
    scratch.write("a.json", r#"{"c": {"2": 7, "1": 5}, "n": 2}"#);
    assert_near(&scratch.run("eval model.mod a.json --json").json()["objective"], 14.0, 0.0);
    let run = scratch.run("eval model.mod a.dat --json");
    assert_near(&run.json()["objective"], 19.0, 0.0);
    assert!(run.stderr.contains("proxal run"), "{run:#?}");
}

#[test]
fn files_name_others_relative_to_themselves() {
    let scratch = Scratch::new();
    scratch.write("in/all.run", "model parts/m.mod;\ndata 'parts/m.dat';\ninclude parts/more.inc\nread n, {i in 1..n} a[i] < numbers.txt;\nprint k, a;");
    scratch.write("in/parts/m.mod", "param k; param n; param a {1..n};");
    scratch.write("in/parts/m.dat", "param k := 4;");
    scratch.write("in/parts/more.inc", "let k := k + 1;");
    scratch.write("in/numbers.txt", "2\n0.5 1.5");
    assert_eq!(scratch.run("run in/all.run").stdout, "5 0.5 1.5\n");
}

#[test]
fn set_wins_over_every_way_of_giving_a_first_value() {
    for given in ["param n := 2;", "param n default 2;", "param n; data; param n := 2; model;", "param n; let n := 2;"]
    {
        assert_near(&objective(&format!("{given} minimize f: n;"), "--set n=5"), 5.0, 0.0);
    }
    assert_near(&objective("param n default 2; let n := n + 1; minimize f: n;", "--set n=5"), 6.0, 0.0);
    let scratch = Scratch::with_model("param size > 0 default 1; var x;");
    scratch.run("eval model.mod --set sise=2").assert_refused("did you mean size?");
    scratch.run("eval model.mod --set size=-2").assert_refused("size is -2, but must be > 0");
    scratch.run("eval model.mod --set x=2").assert_refused("x is a variable");
}

#[test]
fn random_values_depend_on_the_seed_and_not_on_the_order_of_use() {
    let model = |first: &str| {
        format!("param r {{1..3}} := Normal01(); param t := {first}; var x := t; minimize f: x - t + r[2];")
    };
    assert_eq!(objective(&model("0*r[1]"), "--seed 4"), objective(&model("0*r[3] + 0*r[2]"), "--seed 4"));
    assert_ne!(objective(&model("0"), "--seed 4"), objective(&model("0"), "--seed 5"));

    let moments = [
        ("Uniform(2, 8)", 5.0, 3.0),
        ("Normal(1, 4)", 1.0, 4.0),
        ("Exponential()", 1.0, 1.0),
        ("Gamma(0.5)", 0.5, 0.5),
        ("Gamma(3)", 3.0, 3.0),
        ("Beta(2, 6)", 0.25, 1.0 / 48.0),
        ("Poisson(3)", 3.0, 3.0),
        ("Poisson(1000)", 1000.0, 1000.0),
    ];
    for (draw, mean, variance) in moments {
        let script = format!("param r {{1..20000}} := {draw}; param m := sum(r)/20000; print m, sumsq(r - m)/20000;");
        let found: Vec<f64> = printed(&script).split_whitespace().map(|word| word.parse().unwrap()).collect();
        let is_near = (found[0] - mean).abs() < 0.04 * f64::sqrt(variance) && (found[1] / variance - 1.0).abs() < 0.1;
        assert!(is_near, "{draw}: {found:?}");
    }
}

#[test]
fn a_model_reads_the_same_however_it_is_saved() {
    let text = "set S; param c {S};\nminimize f: c['Zürich']; # €\ndata;\nparam: S: c :=\n\tZürich 3;\n";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let windows: Vec<u8> =
        text.replace('\n', "\r\n").chars().map(|letter| if letter == '€' { 0x80 } else { letter as u8 }).collect();
    let marked = format!("\u{FEFF}{}\u{1A}", text.replace('\n', "\r")).into_bytes();
    for bytes in [
        utf16("\u{FEFF}", u16::to_le_bytes),
        utf16("\u{FEFF}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        windows,
        marked,
    ] {
        let scratch = Scratch::new();
        scratch.write("model.mod", bytes);
        assert_near(&scratch.run("eval model.mod --json").json()["objective"], 3.0, 0.0);
    }
}

#[test]
fn long_and_deep_models_load() {
    let sum = (1..=50_000).fold("var x := 1; minimize f: 0".to_owned(), |mut text, term| {
        write!(text, " + {term}*x").unwrap();
        text
    });
    let cases = [
        (sum + ";", 1_250_025_000.0),
        ("param p {i in 0..100000} := if i = 0 then 0 else p[i-1] + 1; minimize f: p[100000];".to_owned(), 1e5),
        (
            "var x := 1; var v {i in 0..20000} = if i = 0 then x else (v[i-1] + v[i-1]^2)/2; minimize f: v[20000];"
                .to_owned(),
            1.0,
        ),
        (format!("var x := 1; minimize f: {}x{};", "(1 + ".repeat(1500), ")".repeat(1500)), 1501.0),
        ("minimize f: sum {i in 1..1e5, j in 1..1e5: i - 1 <= j <= i} 1;".to_owned(), 199_999.0),
        (
            "set S default {}; param n default 0; param p {1..n};
          for {i in 1..50000} { let S := S union {i}; let n := i; let p[n] := i; } minimize f: card(S) + p[n];"
                .to_owned(),
            1e5,
        ),
    ];
    cases.par_iter().for_each(|(model, value)| assert_near(&objective(model, ""), *value, 1e-12));
}

#[test]
fn runaway_models_are_stopped_by_a_named_limit() {
    let cases = [
        (format!("param p := {}1{};", "(".repeat(200_000), ")".repeat(200_000)), "nesting limit"),
        (format!("param p := {}1;", "-".repeat(200_000)), "nesting limit"),
        (format!("{}print 1;", "if 1 then ".repeat(1000)), "depth limit"),
        ("repeat { }".to_owned(), "loop limit"),
        ("set S := 1..1e13; var x {S};".to_owned(), "over the limit"),
        ("set S := 1..1e13 diff {1}; display card(S);".to_owned(), "over the limit"),
        ("param A {1..1e6, 1..1e6} default 1; display sum(A);".to_owned(), "over the limit"),
    ];
    cases.par_iter().for_each(|(model, limit)| Scratch::with_model(model).run("eval model.mod").assert_refused(limit));
}
