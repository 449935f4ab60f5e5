//! Seeded property tests of the interpreter and its readers.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::source::SourceFile;
use crate::tables::Table;

/// `PROPTEST_CASES` makes a longer search of the same tests.
fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

fn read(text: &str) -> Result<(Interpreter, String)> {
    let (mut model, mut printed) = (Interpreter::new(LoadOptions::default()), String::new());
    model.read(Source::Text { name: "test", text }, &[], &mut |text| printed += text)?;
    Ok((model, printed))
}

const DECLARATIONS: &str = "
    set S ordered ; set A within { S , S } ; set T { s in S } default { s } ; param n integer > 0 default 2 ;
    param c { S } default 1 ; param M { S , 1 .. n } default 0 ; param w symbolic default 'w' ;
    param r { i in 1 .. n } default Uniform ( 0 , 1 ) + ( if i > 1 then r [ i - 1 ] ) ; suffix mark ;
    var x { S } >= - c , <= 9 , := 1 ; var y { 1 .. n } ; var d { s in S } = x [ s ] ^ 2 + << 0 ; 1 , 2 >> x [ s ] ;
    minimize f : sum { ( i , j ) in A } d [ i ] * x [ j ] + dot ( r , y ) + norm ( x .* c ) ;
    maximize g : min { s in S : ord ( s ) <= 2 } x [ s ] + card ( T [ first ( S ) ] ) * length ( w ) ;
    s.t. rows : M * y <= c + x ; band { s in S diff { last ( S ) } } : 0 <= x [ next ( s , S ) ] - x [ s ] <= n ;
    check : n <= 9 ;
    data ; param : S : c := a 2 'b c' . 3 4 ; set A := ( a , * ) 3 'b c' ; param M : 1 2 := a 1 2 3 . 4 ; model ; ";

const CHANGES: [&str; 17] = [
    "let n := 3 ;",
    "let S := S union { 'it''s' } ;",
    "let { s in S } x [ s ] := ord ( s ) / 7 ;",
    "let T [ 'a' ] := S ;",
    "let w := 'tr' & n ;",
    "let c [ 3 ] := 1e-300 ;",
    "fix y ;",
    "unfix y [ 1 ] ;",
    "fix x [ 'a' ] := - 0.1 ;",
    "drop rows [ 3 ] ;",
    "drop band ;",
    "restore band [ 'a' ] ;",
    "objective g ;",
    "let rows [ 'a' ] .dual := 0.3 ;",
    "reset data r ;",
    "redeclare param n default 4 ;",
    "for { i in 1 .. n } { if i > 1 then break ; let y [ i ] .mark := 1 ; display rows .body , M , A ; printf '%g' , f ; expand d ; }",
];

/// Replaces, repeats or removes some words.
fn mutated(text: &str, edits: &[(Index, Index, u8)], separator: &str) -> String {
    const ODD: [&str; 14] =
        ["0", "-1", "0.5", "1e300", "Infinity", "''", "{}", "\"", "é", "\n", "_var", "in", "union", "null"];
    let mut words: Vec<&str> = text.split(' ').filter(|word| !word.is_empty()).collect();
    for (at, other, kind) in edits {
        let (at, word) = (at.index(words.len()), *other.get(&words));
        match kind % 4 {
            0 => words[at] = word,
            1 => words[at] = *other.get(&ODD),
            2 => words.insert(at, word),
            _ => words[at] = "",
        }
    }
    words.join(separator)
}

fn edits() -> impl Strategy<Value = Vec<(Index, Index, u8)>> {
    prop::collection::vec(any::<(Index, Index, u8)>(), 1..3)
}

/// The text of an expression with as few parentheses as AMPL's rules allow, its value, and how tightly it binds.
fn arithmetic() -> impl Strategy<Value = (String, f64, u8)> {
    let wrapped = |(text, _, binding): &(String, f64, u8), needed: u8| {
        if *binding < needed { format!("({text})") } else { text.clone() }
    };
    (1..9).prop_map(|digit: i32| (digit.to_string(), f64::from(digit), 5)).prop_recursive(5, 40, 2, move |inner| {
        (inner.clone(), inner, 0..7).prop_map(move |(a, b, operator)| match operator {
            0 => (format!("{} + {}", wrapped(&a, 0), wrapped(&b, 1)), a.1 + b.1, 0),
            1 => (format!("{} - {}", wrapped(&a, 0), wrapped(&b, 1)), a.1 - b.1, 0),
            2 => (format!("{} less {}", wrapped(&a, 0), wrapped(&b, 1)), (a.1 - b.1).max(0.0), 0),
            3 => (format!("sum {{1..2}} {}", wrapped(&a, 1)), 2.0 * a.1, 1),
            4 => (format!("{} * {}", wrapped(&a, 2), wrapped(&b, 3)), a.1 * b.1, 2),
            5 => (format!("- {}", wrapped(&a, 3)), -a.1, 3),
            _ => (format!("{} ^ 2", wrapped(&a, 5)), a.1 * a.1, 4),
        })
    })
}

fn sets() -> impl Strategy<Value = (String, BTreeSet<i32>)> {
    let range = (0..9, 0..9, 1..4).prop_map(|(a, b, step): (i32, i32, i32)| {
        (format!("{a}..{b} by {step}"), (a..=b).step_by(step as usize).collect())
    });
    range.prop_recursive(3, 12, 2, |inner| {
        (inner.clone(), inner, select(&["union", "inter", "diff", "symdiff"][..])).prop_map(
            |((left, a), (right, b), operator): ((String, BTreeSet<i32>), _, _)| {
                let members = match operator {
                    "union" => &a | &b,
                    "inter" => &a & &b,
                    "diff" => &a - &b,
                    _ => &a ^ &b,
                };
                (format!("({left}) {operator} ({right})"), members)
            },
        )
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn precedence_gives_the_value_of_the_tree((text, value, _) in arithmetic()) {
        let printed: f64 = read(&format!("print {text};")).unwrap().1.trim().parse().unwrap();
        prop_assert!((printed - value).abs() <= 1e-12 * value.abs(), "{text} gave {printed}, not {value}");
    }

    #[test]
    fn set_operations_and_membership_agree_with_plain_sets((text, members) in sets()) {
        let printed = read(&format!("print {text}; print {{i in 0..9: i in {text}}};")).unwrap().1;
        for line in printed.lines() {
            let mut found: Vec<i32> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
            found.sort_unstable();
            prop_assert!(found.iter().eq(&members), "{text} gave {found:?}");
        }
    }

    #[test]
    fn a_band_has_the_members_of_a_full_scan(low in -9.0..40.0, width in -1.0..9.0, sign in select(&["<", "<=", "=", ">=", ">"][..])) {
        let band = |dummy: &str| read(&format!("print {{i in 0..2, j in -3..30 by 0.5: round({low}) + i {sign} {dummy} and {dummy} <= {low} + {width}}};"));
        prop_assert_eq!(band("j").unwrap().1, band("j + 0").unwrap().1);
    }

    #[cfg(feature = "cli")]
    #[test]
    fn saving_and_reading_back_changes_nothing(changes in prop::collection::vec(select(&CHANGES[..]), 0..8)) {
        let text = DECLARATIONS.to_owned() + &changes.join("\n");
        let (mut model, _) = read(&text).unwrap();
        let saved = model.saved().unwrap();
        let (mut copy, _) = read(&saved).map_err(|error| TestCaseError::fail(format!("{error}\n{saved}")))?;
        let summary = |instance: Instance| {
            let formulas: Vec<String> = instance.program.roots().map(|root| instance.formula(root, 10_000)).collect();
            let sides: Vec<_> = instance.program.rows.iter().map(|row| (row.lower, row.upper)).collect();
            let names: Vec<&str> = instance.variables.names().chain(instance.rows.names()).collect();
            format!("{formulas:?} {sides:?} {names:?} {:?} {:?} {}", instance.program.variables, instance.start_duals, instance.program.maximize)
        };
        prop_assert_eq!(summary((*model.instance().unwrap()).clone()), summary((*copy.instance().unwrap()).clone()));
        prop_assert_eq!(saved, copy.saved().unwrap());
    }

    #[test]
    fn a_damaged_model_loads_or_is_refused_at_a_place(edits in edits()) {
        let text = mutated(&(DECLARATIONS.to_owned() + &CHANGES.join(" ")), &edits, " ");
        if let Err(error) = read(&text).and_then(|(mut model, _)| model.instance()) {
            prop_assert!(error.line().is_some(), "{error}");
        }
    }

    #[test]
    fn a_damaged_table_loads_or_is_refused_at_a_place(
        edits in edits(),
        name in select(&["p", "v", "M", "w", "N", "P", "F"][..]),
        table in select(&[
            "title \n key , v \n a , 1 \n b , 2.5 \n",
            ", a , b \n a , 1 , 2 \n b , 3 , \" 4 \" \n",
            "sep=; \n a ; b ; 1 , 5 \n b ; b ; 2 \n",
            "1 , 2 \n 3 , 4 \n",
            "{ \"a\" : [ 1 , 2 ] , \"b\" : { \"a\" : 3 , \"b\" : null } }",
            "[ { \"k\" : \"a\" , \"v\" : 1 } , { \"k\" : \"b\" , \"v\" : [ ] } ]",
            "[ [ \"a\" , 1 ] , [ \"b\" , 2 ] ]",
        ][..]),
    ) {
        let declarations = "set S := {'a', 'b'}; param p; param v {S}; param M {S, S} default 0; param w {S} symbolic;
                            set N; set P within S cross 1..4; set F {S};";
        let (mut model, _) = read(declarations).unwrap();
        let source = SourceFile { name: "table".to_owned(), text: mutated(table, &edits, "") };
        let loaded = Evaluator::run(&mut model.catalog, None, |model| {
            let catalog = &mut *model.catalog;
            let (file, id) = (catalog.sources.add("table", source.text.clone()), catalog.entity_spelled(name, crate::source::Span::NONE)?);
            let table = Table::parse(file, &source, &mut catalog.names.symbols)?;
            catalog.replace_data(id, catalog::Supply::Table(table, Default::default()));
            model.prepare(id)
        });
        prop_assert!(loaded.as_ref().err().is_none_or(|error| error.file() == Some("table")), "{loaded:?}");
    }
}
