//! CSV and JSON in every layout, as people save them. Each file gives the clean file's values or a message.

use rayon::prelude::*;

use crate::support::{Run, Scratch};

const SETS: &str = "set CITY := {'Oslo', 'New York', 'Zürich'}; set GOOD := {'tea', 'rice'};";

/// Declares `p`, loads it from a file with this text, and prints it.
fn load(declaration: &str, text: &str) -> Run {
    let scratch = Scratch::with_model(&format!("{SETS} {declaration}; print p;"));
    scratch.write("p.csv", text);
    scratch.run("run model.mod --load p=p.csv")
}

fn assert_all_give(declaration: &str, values: &str, texts: &[&str]) {
    texts.par_iter().for_each(|text| {
        let run = load(declaration, text);
        assert_eq!(run.stdout.trim_end(), values, "{text:?}\n{}", run.stderr);
    });
}

fn assert_all_refused(declaration: &str, cases: &[(&str, usize, &str)]) {
    cases.par_iter().for_each(|(text, line, cause)| {
        let run = load(declaration, text);
        run.assert_refused(cause);
        run.assert_refused(&format!("p.csv:{line}:"));
    });
}

#[test]
fn a_vector_is_read_in_order_or_by_keys() {
    assert_all_give(
        "param p {CITY}",
        "1.5 -2 3000",
        &[
            "1.5\n-2\n3000\n",
            "1.5,-2,3000",
            "1.5 -2   3e3\n",
            "# made by numpy\nprice\n1.5\n\n-2\n3000\n,\n",
            "Oslo,1.5\nNew York,-2\nZürich,3000\n",
            "\u{FEFF}Zürich,3000\r\nOslo,1.5\r\nNew York,-2\r\n",
            "city,price\r\"Oslo\",\"1.5\"\r \"New York\" , -2 \rZürich,\"3,000\"\r",
            "Prices in 2024,,\n,,\ncity,price,\nOslo,1.5,\n,,\nNew York,-2,\nZürich,3000,\n",
            "Prices, by city\nExported today\n,city,price\n,Oslo,1.5\n,New York,-2\n,Zürich,3000\n",
            "city;price\nOslo;1,5\nNew York;-2\nZürich;3.000,00\n",
            "sep=;\nOslo;1,5\nNew York;−2\nZürich;3 000\n",
            "sep=;\n1,5\n-2\n3000\n",
            "Oslo\t150%\nNew York\t-$2.00\nZürich\t$3,000.00\n",
            "city,weight,P (euro)\nOslo,7,1.5\nNew York,8,-2\nZürich,9,3000\n",
            "price,city\n1.5,Oslo\n-2,New York\n3000,Zu\u{308}rich\n",
            "city,,note,price\nOslo,,cold,1.5\nNew York,,,-2\nZürich,,dear,3000\n",
            "p,city\n1.5,Oslo\n-2,New York\n3000,Zürich\n",
            ",city,p\n0,Oslo,1.5\n1,New York,-2\n2,Zürich,3000\n",
            "weight,p\n7,1.5\n8,-2\n9,3000\n",
            "Zürich,Oslo,New York\n3000,1.5,-2\n",
            "[1.5, -2, 3000]",
            r#"{"Z\u00fcrich": 3e3, "Oslo": "1.5", "New York": -2}"#,
            r#"{"other": [], "p": [["Oslo", 1.5], ["New York", -2], ["Zürich", 3000]]}"#,
            r#"[{"city": "Oslo", "p": 1.5}, {"p": -2, "city": "New York"}, {"city": "Zürich", "p": 3000}]"#,
        ],
    );
    assert_all_give(
        "param p {1..3} default 9",
        "9 0.5 9",
        &["2,0.5", "i;value\n2;0,5", "1,.\n2,0.5", r#"{"2": 0.5, "3": null}"#, "[null, 0.5, null]"],
    );
    assert_all_give("param p {{'007', '8'}}", "1 Infinity", &["8,inf\n007,1", r#"{"8": Infinity, "007": 1}"#]);
    assert_all_give("param p", "2.5", &["2.5", "p\n2.5\n", "rate,2.5", "n,p\n1,2.5", r#"{"p": 2.5}"#]);
}

#[test]
fn a_matrix_is_read_in_order_by_keys_or_with_labels() {
    assert_all_give(
        "param p {CITY, GOOD} default 0",
        "1 2 3 0 5 6",
        &[
            "1,2\n3,0\n5,6\n",
            "V1,V2\n1,2\n3,0\n5,6\n",
            "RICE,Tea\n2,1\n0,3\n6,5\n",
            "rice,tea\n2,1\n0,3\n6,5\n",
            ",tea,rice\nOslo,1,2\nNew York,3,\nZürich,5,6\n",
            "Rates\n\ncity;rice;tea\nZürich;6;5\nOslo;2;1\nNew York;;3\n",
            "tea,rice\nOslo,1,2\nNew York,3,0\nZürich,5,6\n",
            "good,Oslo,New York,Zürich\ntea,1,3,5\nrice,2,0,6\n",
            "Oslo,tea,1\nOslo,rice,2\nZürich,rice,6\nNew York,tea,3\nZürich,tea,5\n",
            "good,city,p\ntea,Oslo,1\nrice,Oslo,2\nrice,Zürich,6\ntea,New York,3\ntea,Zürich,5\n",
            "[[1, 2], [3, 0], [5, 6]]",
            r#"{"Oslo": [1, 2], "New York": {"tea": 3}, "Zürich": {"rice": 6, "tea": 5}}"#,
            r#"[{"tea": 1, "rice": 2}, {"tea": 3}, {"rice": 6, "tea": 5}]"#,
            r#"{"Oslo,tea": 1, "Oslo,rice": 2, "New York,tea": 3, "Zürich": [5, 6]}"#,
        ],
    );
    assert_all_give(
        "param p {1..2, 1..2}",
        "5 6 7 8",
        &["5,6\n7,8", ",2,1\n1,6,5\n2,8,7", "i,1,2\n2,7,8\n1,5,6", "1,1,5\n1,2,6\n2,1,7\n2,2,8"],
    );
    assert_all_give(
        "param p {1..2, 1..1, 1..2}",
        "5 6 7 8",
        &["5,6\n7,8", "[[[5, 6]], [[7, 8]]]", "i,j,1,2\n1,1,5,6\n2,1,7,8"],
    );
    assert_all_give("param p {1..3, 1..3}", "1 1 5 2 2 6 3 3 7", &["1,1,5\n2,2,6\n3,3,7"]);
}

#[test]
fn a_set_is_read_one_member_a_line() {
    assert_all_give(
        "set p",
        "b a c",
        &["b\na\nc\n", "b,a,c", "P\nb\n\na\nc", "name,size\nb,1\na,2\nc,3", r#"["b", "a", "c"]"#],
    );
    assert_all_give(
        "set p dimen 2",
        "2 1 1 3",
        &[
            "2,1\n1,3",
            "2 1\n1 3",
            "Edges\nsource;target\n2;1\n1;3",
            "[[2, 1], [1, 3]]",
            r#"[{"i": 2, "j": 1}, {"j": 3, "i": 1}]"#,
        ],
    );
    assert_all_give(
        "set p within CITY cross GOOD",
        "Oslo tea Zürich rice",
        &["Oslo,tea\nZürich,rice", "town,product\nOslo,tea\nZürich,rice"],
    );
    let scratch = Scratch::with_model(
        "set N {1..2}; load N from 'n.csv'; print N[1], N[2]; load N from 'n.json'; print N[1], N[2];",
    );
    scratch.write("n.csv", "1,a\n2,c\n1,b");
    scratch.write("n.json", r#"{"1": ["d"], "2": []}"#);
    assert_eq!(scratch.run("run model.mod").stdout, "a b c\nd\n");
}

#[test]
fn a_bad_or_ambiguous_file_is_refused_at_its_line() {
    assert_all_refused(
        "param p {CITY} >= 0",
        &[
            ("Oslo,1\nNew York,#N/A\nZürich,3", 2, "p['New York'] is the spreadsheet error `#N/A`"),
            ("#N/A\n2\n3", 1, "p['Oslo'] is the spreadsheet error"),
            ("Oslo,n/a\nNew York,2\nZürich,3", 1, "p['Oslo'] is `n/a`, not a number"),
            ("Oslo,\nNew York,2\nZürich,3", 1, "p['Oslo'] is missing"),
            ("Oslo,1\nNew York,2\nOslo,3", 3, "p['Oslo'] is given twice"),
            ("Olso,1\nNew York,2\nZürich,3", 1, "did you mean 'Oslo'?"),
            ("Oslo,1\nNew York,-2\nZürich,3", 2, "is -2, but must be >= 0"),
            ("Oslo,1\nNew York,1,234\nZürich,3", 2, "has 3 cells"),
            ("Oslo,1\nNew York,\"1,234\"\nZürich,3", 2, "could mean 1234 or 1.234"),
            ("Oslo;1\nNew York;1.234\nZürich;3", 2, "could mean 1.234 or 1234"),
            ("Oslo,1\n\"New York,2\nZürich,3", 2, "never closed"),
            ("1\n2\n", 1, "p has 3 entries"),
            ("1\n2\n3\n4\n", 1, "p has 3 entries"),
            ("", 1, "holds no values"),
            ("{\"Oslo\": 1,\n\"Oslo\": 2}", 2, "given twice"),
            ("{\"Oslo\": 1,\n\"Zürich\": NaN}", 2, "expected one value for p['Zürich']"),
            ("[1,\n2,\n3,]", 3, "not valid JSON"),
        ],
    );
    assert_all_refused(
        "param p {1..3, 1..3} default 0",
        &[
            ("1,1,5\n2,2,6\n3,3,7", 1, "fits p in two ways"),
            ("9,8,7\n6,5\n3,2,1", 2, "p[2,3] is missing"),
            (",1,2,2\n1,5,6,7", 1, "the label 2 is given twice"),
            (",1,2,3\n4,5,6,7", 2, "no index 4"),
        ],
    );
    assert_all_refused(
        "set p within 1..3 cross 1..3",
        &[
            ("1,2\n3,1\n1,2", 3, "(1,2) is given twice"),
            ("1,2\n1,4", 2, "(1,4) cannot be in p"),
            ("1,2\n3", 2, "has 2 components"),
        ],
    );
}

#[test]
fn a_sparse_matrix_is_never_written_out() {
    let scratch = Scratch::with_model(
        "param Q {1..n, 1..n} default 0; load Q from 'Q.csv'; var x {1..n} := 1; minimize f: quad(x, Q) + sum(2*Q*x); display f;"
            .replace("..n", "..100000")
            .as_str(),
    );
    scratch.write("Q.csv", "1,100000,2\n7,7,3\n");
    assert_eq!(scratch.run("run model.mod").stdout, "f = 15\n");
}
