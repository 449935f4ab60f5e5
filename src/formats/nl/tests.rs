use super::layout::Layout;
use super::names::NameFiles;
use super::*;
use crate::algebra::{Random, Symmetric};
use crate::formats::Evaluation;
use crate::graph::{Binary, Expr, Unary};
use crate::instance::{Labels, Program, Variable};

fn parse(bytes: &[u8]) -> Result<Instance> {
    read::read(bytes, "model.nl", &NameFiles::default(), false, &[]).map(|file| file.instance)
}

fn refusal(text: &str) -> String {
    parse(text.as_bytes()).unwrap_err().message().to_owned()
}

fn text_of(instance: &Instance) -> Vec<u8> {
    let mut text = Vec::new();
    write::write_model(
        &mut text,
        instance,
        &Layout::new(&instance.program, &[], vec![None; instance.program.rows.len()]),
    )
    .unwrap();
    text
}

/// A file that minimizes an expression of two free variables, given with spaces for its newlines.
fn minimizing(expression: &str) -> String {
    let header = "g3 1 1 0\n2 0 1 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n";
    format!("{header}O0 0\n{}\nb\n3\n3\n", expression.replace(' ', "\n"))
}

/// Every kind of segment: maximize `e + 2 y` with `e = 3 x + sin(y)`, subject to `1 <= e^2 + y <= 5` and `x - y = 4`.
const WHOLE: &str =
    "g3 1 1 0\t# comment\n 2 2 1 1 1\n 1 1 0 0 0 0\n 0 0\n 2 2 2\n 0 0 0 1\n 0 0 0 0 0\n 4 2\n 0 0\n 1 0 0 0 0
S4 1 scaling_factor\n1 0.5\nS1 1 priority\n0 7.0\nV2 1 0\n0 3\no41\nv1\nC0\t#first\no5\nv2\ns2\nC1\nl0\nO0 1\nv2
d1\n1 -1.5\nx2\n0 0.5\n1 2\nr\n0 1 5\n4 4\nb\n2 -1\n1 7.5\nk1\n2\nJ0 2\n0 0\n1 1\nJ1 2\n0 1\n1 -1\nG0 2\n0 0\n1 2\n";

/// The same file in binary. The kind of each field follows from the letter of the segment that it is in.
fn binary(text: &str, is_big_endian: bool) -> Vec<u8> {
    let lines: Vec<&str> = text.lines().map(|line| line.split('#').next().unwrap().trim()).collect();
    let mut header: Vec<&str> = lines[..10].to_vec();
    header[5] = if is_big_endian { "0 0 2 1" } else { "0 0 1 1" };
    let mut bytes = format!("b{}\n", &header.join("\n")[1..]).into_bytes();
    let mut segment = "";
    for &line in &lines[10..] {
        let letter = line.as_bytes()[0];
        segment = if b"CGJOSVbdkrx".contains(&letter) { line } else { segment };
        let has_letter = letter.is_ascii_alphabetic() || ["r", "b"].contains(&segment);
        let kinds = match letter {
            b'S' => "iiw",
            b'n' => "d",
            b's' => "h",
            _ if letter.is_ascii_alphabetic() || segment.starts_with("S1") => "iii",
            _ if has_letter => "dd",
            _ => "id",
        };
        bytes.extend(has_letter.then_some(letter));
        for (field, kind) in line[usize::from(has_letter)..].split_whitespace().zip(kinds.chars()) {
            let mut number = match kind {
                'd' => field.parse::<f64>().unwrap().to_le_bytes().to_vec(),
                'h' => field.parse::<i16>().unwrap().to_le_bytes().to_vec(),
                'i' => (field.parse::<f64>().unwrap() as i32).to_le_bytes().to_vec(),
                _ => (field.len() as i32).to_le_bytes().to_vec(),
            };
            if is_big_endian {
                number.reverse();
            }
            bytes.extend(number.into_iter().chain(field.bytes().filter(|_| kind == 'w')));
        }
    }
    bytes
}

fn every_form() -> [Vec<u8>; 4] {
    [WHOLE.into(), WHOLE.replace('\n', "\r\n").into(), binary(WHOLE, false), binary(WHOLE, true)]
}

#[test]
fn every_segment_is_read_from_text_and_binary() {
    for bytes in every_form() {
        let instance = parse(&bytes).unwrap();
        let (program, e) = (&instance.program, 1.5 + 2f64.sin());
        let found = Evaluation::new(&instance, program.start());
        assert_eq!((found.objective, &found.gradient[..]), (e + 4.0, &[3.0, 2f64.cos() + 2.0][..]));
        assert_eq!((&found.bodies[..], found.jacobian_row(1)), (&[e * e + 2.0, -1.5][..], &[(0, 1.0), (1, -1.0)][..]));
        assert_eq!(program.rows.iter().map(|row| (row.lower, row.upper)).collect::<Vec<_>>(), [(1.0, 5.0), (4.0, 4.0)]);
        assert_eq!((program.variables[0].lower, program.variables[1].upper), (-1.0, 7.5));
        assert!(program.maximize && instance.start_duals == [0.0, -1.5]);
    }
}

#[test]
fn every_operator_has_its_value() {
    let (x, y) = (0.4f64, -2.75f64);
    type Function = fn(f64) -> f64;
    let unary: [(u32, Function); 19] = [
        (13, f64::floor),
        (14, f64::ceil),
        (15, f64::abs),
        (16, |a| -a),
        (37, f64::tanh),
        (38, f64::tan),
        (39, f64::sqrt),
        (40, f64::sinh),
        (41, f64::sin),
        (42, f64::log10),
        (43, f64::ln),
        (44, f64::exp),
        (45, f64::cosh),
        (46, f64::cos),
        (47, f64::atanh),
        (49, f64::atan),
        (50, f64::asinh),
        (51, f64::asin),
        (53, f64::acos),
    ];
    let numbers = [
        ("o0 v0 v1", x + y),
        ("o1 v0 v1", x - y),
        ("o2 v0 v1", x * y),
        ("o3 v0 v1", x / y),
        ("o4 v1 n2", -0.75),
        ("o5 v0 v1", x.powf(y)),
        ("o6 v0 v1", x - y),
        ("o6 v1 v0", 0.0),
        ("o11 3 v0 v1 n1", y),
        ("o12 3 v0 v1 n1", 1.0),
        ("o48 v0 v1", x.atan2(y)),
        ("o52 o16 v1", (-y).acosh()),
        ("o54 3 v0 v1 v0", 2.0 * x + y),
        ("o55 v1 v0", -6.0),
        ("o57 v1 n0", -3.0),
        ("o58 v1 n1", -2.7),
        ("o76 v1 n3", y * y * y),
        ("o77 v1", y * y),
        ("o78 n2 v1", y.exp2()),
        ("o59 2 o22 v1 v0 o22 v0 v1", 1.0),
        ("o64 3 n-1 n-2 n3 n0.25 n5 v1", 0.75 - 6.0),
        ("o64 3 n-1 n-2 n3 n0.25 n5 v0", 1.5),
    ];
    let conditions = [
        ("o22 v0 n0.4", false),
        ("o23 v0 n0.4", true),
        ("o24 v0 n0.4", true),
        ("o28 v1 v0", false),
        ("o28 v0 n0.4", true),
        ("o29 v0 v1", true),
        ("o29 v0 n0.4", false),
        ("o30 v0 v1", true),
        ("o34 T", false),
        ("o20 F T", true),
        ("o21 T F", false),
        ("o70 3 T T T", true),
        ("o71 3 F F F", false),
        ("o72 F F T", true),
        ("o73 F F", true),
    ];
    let branch =
        |condition: &str| format!("o35 {} n1 n0", condition.replace('T', "o22 v1 v0").replace('F', "o22 v0 v1"));
    let cases = (unary.iter().map(|(code, function)| (format!("o{code} v0"), function(x))))
        .chain(numbers.map(|(expression, value)| (expression.to_owned(), value)))
        .chain(conditions.map(|(condition, holds)| (branch(condition), f64::from(holds))));
    for (expression, expected) in cases {
        let found = Evaluation::new(&parse(minimizing(&expression).as_bytes()).unwrap(), vec![x, y]).objective;
        assert!((found - expected).abs() < 1e-13, "{expression} is {found}, not {expected}");
    }
}

#[test]
fn a_root_of_squares_has_a_gradient_at_zero() {
    let instance = parse(minimizing("o39 o0 o5 v0 n2 o5 v1 n2").as_bytes()).unwrap();
    assert_eq!(Evaluation::new(&instance, vec![0.0; 2]).gradient, [0.0; 2]);
}

#[test]
fn the_newer_operators_and_the_library_s_rounding_have_their_values() {
    let cases = [
        ("o79 v0", 1.0 / (1.0 + 2.5_f64.exp())),
        ("o80 v0 n2", -6.25),
        ("o57 v0 n0", -2.0),
        ("o56 v1 n1", 4.0),
        ("o58 v1 n2", 4.35),
    ];
    for (expression, value) in cases {
        let text = minimizing(expression).replacen('g', "G", 1);
        let found = Evaluation::new(&parse(text.as_bytes()).unwrap(), vec![-2.5, 4.35]).objective;
        assert!((found - value).abs() < 1e-14, "{expression}: {found}");
    }
}

#[test]
fn what_is_not_continuous_is_refused_by_name() {
    for (from, to, words) in [
        (" 2 2 1 1 1", " 2 2 1 1 1 1", "_slogcon[1] is a logical constraint"),
        ("S4 1", "F0 1 -1 gsl_sf_gamma\nS4 1", "imported function gsl_sf_gamma"),
        ("scaling_factor", "sosno", "_svar[2] belongs to a special ordered set"),
        ("o5\n", "o74\n", "_scon[1] uses alldiff"),
    ] {
        let message = refusal(&WHOLE.replace(from, to));
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn an_integer_that_is_fixed_at_a_whole_number_is_a_constant() {
    let integer = WHOLE.replace(" 0 0 0 0 0\n 4 2", " 0 0 1 0 0\n 4 2");
    let integers = |text: &str| parse(text.as_bytes()).unwrap().integers;
    assert_eq!([integers(&integer), integers(&integer.replace("1 7.5", "4 7.5"))], [[1], [1]]);
    assert!(integers(&integer.replace("1 7.5", "4 7")).is_empty());
}

#[test]
fn damage_is_named_and_never_read_as_another_model() {
    for (from, to, words) in [
        (" 2 2 1 1 1", " 2000000000 2 1 1 1", "the number of variables is 2000000000, more than"),
        ("o5\n", "o54\n999999999\n", "the number of operands is 999999999"),
        ("1 7.5", "1 7,5", "expected an upper bound"),
        ("1 7.5", "1 7 500", "expected the end of the line"),
        ("1 7.5", "1 nan", "no number lies between"),
        ("o41\nv1", "o41\nv2", "used before its definition"),
        ("o41\nv1", "o41\nv3", "is 3, but the header declares 3"),
        ("J1 2", "J0 2", "twice"),
        ("g3", "x3", "not a .nl file"),
    ] {
        let message = refusal(&WHOLE.replace(from, to));
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for bytes in every_form() {
        (0..bytes.len()).for_each(|length| assert!(parse(&bytes[..length]).is_err(), "cut at {length}"));
    }
}

#[test]
fn a_mutated_file_is_refused_or_can_be_evaluated_and_written() {
    const LIKELY: &[u8] = b"0123456789 \n-.eovnCOVJGSrbxdk\x00\x01\xff";
    let mut random = Random::new(7);
    let mut seeds = every_form().to_vec();
    seeds.extend(
        (0..4)
            .map(|seed| text_of(&random_instance(seed)))
            .flat_map(|text| [binary(str::from_utf8(&text).unwrap(), false), text]),
    );
    let mut accepted = 0;
    for round in 0..30_000 {
        let mut bytes = seeds[round % seeds.len()].clone();
        for _ in 0..1 + round % 3 {
            let (at, other) = (below(&mut random, bytes.len()), below(&mut random, bytes.len()));
            match random.bits() % 5 {
                0 => bytes[at] = random.bits() as u8,
                1 => bytes[at] = LIKELY[other % LIKELY.len()],
                2 => bytes.insert(at, LIKELY[other % LIKELY.len()]),
                3 => _ = bytes.remove(at),
                _ => _ = bytes.splice(at..at, bytes[other..].iter().take(12).copied().collect::<Vec<_>>()),
            }
        }
        if let Ok(instance) = parse(&bytes) {
            accepted += 1;
            assert_eq!(Evaluation::new(&instance, instance.program.start()).bodies.len(), instance.rows.names().len());
            assert!(text_of(&instance).starts_with(b"g3"));
        }
    }
    assert!(accepted > 500, "only {accepted} mutations got past the first checks");
}

fn below(random: &mut Random, count: usize) -> usize {
    (random.bits() % count as u64) as usize
}

fn named(mut program: Program) -> Instance {
    program.finish();
    let labels = |stem: &str, count: usize| {
        let mut labels = Labels::default();
        (0..count).for_each(|at| labels.push(&format!("{stem}[{at}]"), Span::NONE));
        labels
    };
    let (variables, rows) = (labels("x", program.variables.len()), labels("c", program.rows.len()));
    let start_duals = (0..program.rows.len()).map(|row| row as f64).collect();
    Instance { start_duals, ..Instance::new(program, variables, rows, Some(("f".into(), Span::NONE))) }
}

/// Rows and an objective over a pool of expressions that share their parts, with every kind of node.
fn random_instance(seed: u64) -> Instance {
    use Binary::{AtMost, Atan2, Below, Equal, LogAddExp, Max, Min, Mod, Product, Quotient};
    use Unary::{Abs, Asinh, Atan, Ceil, Cos, Floor, Power, Round, Sin, Tanh, Trunc};
    let random = &mut Random::new(seed);
    let sides = |random: &mut Random| {
        let side = random.normal();
        [
            (side, side),
            (side, side + 1.0),
            (side, f64::INFINITY),
            (f64::NEG_INFINITY, side),
            (f64::NEG_INFINITY, f64::INFINITY),
        ][below(random, 5)]
    };
    let variable = |(lower, upper), start| Variable { lower, upper, start };
    let mut program = Program::new((0..10).map(|_| variable(sides(random), random.uniform(0.5, 1.5))).collect());
    let graph = &mut program.graph;
    let mut pool: Vec<Expr> = (0..10).map(|at| graph.variable(at)).collect();
    for _ in 0..25 {
        let [a, b, c] =
            [0; 3].map(|_| pool[below(random, pool.len())].scaled([1.0, -1.0, random.normal()][below(random, 3)]));
        let one_or_more = graph.unary(Unary::Cosh, pool[below(random, 10)], Span::NONE);
        pool.push(match below(random, 12) {
            0..3 => graph.sum(&[a, b, c, Expr::constant(random.normal())][below(random, 3)..], Span::NONE),
            3 | 4 => graph.unary(
                [Sin, Cos, Tanh, Atan, Asinh, Abs, Floor, Ceil, Round, Trunc, Power(2.0)][below(random, 11)],
                a,
                Span::NONE,
            ),
            5 | 6 => {
                graph.binary([Product, Product, Max, Min, Below, AtMost, Equal][below(random, 7)], a, b, Span::NONE)
            }
            7 => graph.binary([Quotient, Mod, Atan2, LogAddExp][below(random, 4)], a, one_or_more, Span::NONE),
            8 => graph.power(
                one_or_more,
                [pool[0], Expr::constant(-1.0), Expr::constant(1.7)][below(random, 3)],
                Span::NONE,
            ),
            9 => graph.norm(&[a, one_or_more], Span::NONE),
            10 => {
                let condition = graph.binary(Below, a, one_or_more, Span::NONE);
                graph.select([condition, pool[1]][below(random, 2)], b, c, Span::NONE)
            }
            _ => graph.quadratic_form(
                &pool[2..8],
                Symmetric::from_dense(6, &[0; 36].map(|_| 0.1 * random.normal())),
                Span::NONE,
            ),
        });
    }
    for _ in 0..6 {
        let (lower, upper) = sides(random);
        program.add_row(lower, pool[below(random, pool.len())], upper);
    }
    let objective = program.graph.sum(&pool[pool.len() - 3..], Span::NONE);
    program.set_objective(objective);
    program.maximize = seed % 2 == 1;
    named(program)
}

/// Everything that a solver sees at the start, by name. A row's constant may move from its body to its bounds.
fn facts(instance: &Instance) -> std::collections::BTreeMap<String, Vec<f64>> {
    let (program, found) = (&instance.program, Evaluation::new(instance, instance.program.start()));
    let mut facts = vec![(instance.objective.clone().unwrap().0, vec![found.objective, program.sense()])];
    for (at, (name, variable)) in instance.variables.names().zip(&program.variables).enumerate() {
        facts.push((name.to_owned(), vec![variable.lower, variable.upper, variable.start, found.gradient[at]]));
    }
    for (at, (name, row)) in instance.rows.names().zip(&program.rows).enumerate() {
        facts.push((
            name.to_owned(),
            vec![found.bodies[at] - row.lower, row.upper - found.bodies[at], instance.start_duals[at]],
        ));
        for (variable, column) in instance.variables.names().enumerate() {
            let entry = found.jacobian_row(at).iter().find(|entry| entry.0 == variable);
            facts.push((format!("{name} in {column}"), vec![entry.map_or(0.0, |entry| entry.1)]));
        }
    }
    facts.into_iter().collect()
}

#[test]
fn export_and_reading_back_keep_values_and_derivatives() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.nl");
    for seed in 0..400 {
        let instance = random_instance(seed);
        Export::new(&instance).save(&path).unwrap();
        let (before, after) = (facts(&instance), facts(&load(&path, false, &[]).unwrap().instance));
        assert!(before.keys().eq(after.keys()));
        for (name, values) in &before {
            let agree = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= 1e-10 * a.abs().max(1.0);
            assert!(
                values.iter().zip(&after[name]).all(agree),
                "seed {seed}, {name}: {values:?} became {:?}",
                after[name]
            );
        }
    }
}

#[test]
fn deep_and_heavily_shared_expressions_stay_linear_in_size() {
    let chain = parse(minimizing(&format!("{}v0", "o41 ".repeat(200_000))).as_bytes()).unwrap();
    let mut program = Program::new(vec![Variable::FREE; 2]);
    let mut top = program.graph.variable(0);
    for _ in 0..2000 {
        let parts = [Unary::Sin, Unary::Cos].map(|function| program.graph.unary(function, top, Span::NONE));
        top = program.graph.sum(&parts, Span::NONE);
    }
    program.set_objective(top);
    for instance in [chain, named(program)] {
        let text = text_of(&instance);
        assert!(text.len() < 30 * instance.program.graph.size());
        let [before, after] =
            [&instance, &parse(&text).unwrap()].map(|model| Evaluation::new(model, vec![0.3; 2]).objective);
        assert_eq!(before, after);
    }
}
