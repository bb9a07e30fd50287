//! Random models, each expression made together with its meaning.

use num_integer::Integer;
use num_traits::Signed;

use super::*;

/// What an expression may mention, so that the model has no cycle.
#[derive(Clone, Copy)]
struct Context {
    depth: usize,
    readable: usize,
    readable_later: usize,
    may_look_ahead: bool,
    locals: usize,
}

struct Generator {
    random: fastrand::Rng,
    types: Vec<Type>,
    /// The body of `g(int)`, once there is one.
    function: Option<Expression>,
}

fn expression(
    text: String,
    meaning: impl Fn(&ReferenceModel, usize, &[Value]) -> Value + 'static,
) -> Expression {
    Expression { text: format!("({text})"), meaning: Rc::new(meaning) }
}

/// An operator that acts on each step by itself. The operands stand for the `?` of the form; `None`
/// is nil.
fn pointwise(
    form: &str,
    operands: Vec<Expression>,
    result: Type,
    operation: impl Fn(&[Value]) -> Option<Value> + 'static,
) -> Expression {
    let text =
        operands.iter().fold(form.to_owned(), |text, operand| text.replacen('?', &operand.text, 1));
    expression(text, move |reference, step, locals| {
        let values: Vec<_> =
            operands.iter().map(|operand| (operand.meaning)(reference, step, locals)).collect();
        operation(&values).unwrap_or_else(|| nil(result))
    })
}

type Arithmetic = fn(BigInt, BigInt) -> Option<BigInt>;

fn small(value: BigInt) -> i32 {
    i32::try_from(value.clamp((-2).into(), 3.into())).unwrap()
}

fn nonzero(value: BigInt) -> Option<BigInt> {
    Some(value).filter(|value| *value != BigInt::ZERO)
}

const ARITHMETIC: &[(&str, Arithmetic)] = &[
    ("? + ?", |a, b| Some(a + b)),
    ("? - ?", |a, b| Some(a - b)),
    ("-? * ?", |a, b| Some(-a * b)),
    ("? / ?", |a, b| Some(a / nonzero(b)?)),
    ("? % ?", |a, b| Some(a % nonzero(b)?)),
    ("? /> ?", |a, b| Some(a.div_floor(&nonzero(b)?))),
    ("? /< ?", |a, b| Some(Integer::div_ceil(&a, &nonzero(b)?))),
    ("$min(?, $abs(?))", |a, b| Some(a.min(b.abs()))),
    ("$max(?, ?)", |a, b| Some(a.max(b))),
    ("$and(?, ?)", |a, b| Some(a & b)),
    ("$or(?, $not(?))", |a, b| Some(a | !b)),
    ("$xor(?, ?)", |a, b| Some(a ^ b)),
    ("cast<int signed 3>(? + ?)", |a, b| Some((a + b + 4_u8).mod_floor(&8.into()) - 4)),
    ("cast<int [1, 3]>(? + ?)", |a, b| Some((a + b - 1_u8).mod_floor(&3.into()) + 1)),
    ("bin2u(s2bin(?, 3), 2) - bin2s(u2bin(?, 2), 2)", |a, b| {
        Some((a & BigInt::from(3)) - ((b + 2_u8).mod_floor(&4.into()) - 2))
    }),
    ("? << $min($max(?, -2), 3)", |a, b| Some(a << u32::try_from(small(b)).ok()?)),
    ("? >> $min($max(?, -2), 3)", |a, b| Some(a >> u32::try_from(small(b)).ok()?)),
    ("? ^ $min($max(?, -2), 3)", |a, b| match small(b) {
        exponent @ 0.. => Some(a.pow(exponent as u32)),
        exponent => Some(1 / nonzero(a.pow(exponent.unsigned_abs()))?),
    }),
];

impl Generator {
    fn expression(&mut self, type_: Type, context: Context) -> Expression {
        use Type::*;
        if context.depth == 0 {
            return self.atom(type_, context);
        }
        let inner = Context { depth: context.depth - 1, ..context };
        let choice = self.random.u8(..20);
        let mut apply = |form, types: &[Type], operation: fn(&[Value]) -> Option<Value>| {
            pointwise(
                form,
                types.iter().map(|&type_| self.expression(type_, inner)).collect(),
                type_,
                operation,
            )
        };
        match (type_, choice) {
            (_, 0 | 1) => self.atom(type_, context),
            (_, 2) => {
                apply("if ? then ? elif ? then ? else ?", &[Bool, type_, Bool, type_, type_], |v| {
                    Some(
                        v[if v[0].truth()? {
                            1
                        } else if v[2].truth()? {
                            3
                        } else {
                            4
                        }]
                        .clone(),
                    )
                })
            }
            (_, 3) => apply("?, ? | 0, _ => ? | _, true => ?", &[Int, Bool, type_, type_], |v| {
                let (number, truth) = (v[0].number()?, v[1].truth()?);
                if number == BigInt::ZERO {
                    Some(v[2].clone())
                } else {
                    truth.then(|| v[3].clone())
                }
            }),
            (_, 4..=6) => self.temporal(type_, inner),
            (Bool, 7 | 8) => apply("? & ? & ?", &[Bool; 3], |v| Some(junction(v.to_vec(), false))),
            (Bool, 9) => apply("? # ?", &[Bool; 2], |v| Some(junction(v.to_vec(), true))),
            (Bool, 10) => apply("~? -> ?", &[Bool; 2], |v| Some(junction(v.to_vec(), true))),
            (Bool, 11) => apply("? <-> ? #! ?", &[Bool; 3], |v| {
                Some(Value::Bool((v[0].truth()? == v[1].truth()?) != v[2].truth()?))
            }),
            (Bool, 12) => {
                apply("? < ?", &[Int; 2], |v| Some(Value::Bool(v[0].number()? < v[1].number()?)))
            }
            (Bool, 13) => apply("? : [?, 3]", &[Int; 2], |v| {
                Some(Value::Bool((v[1].number()?..=3.into()).contains(&v[0].number()?)))
            }),
            (Bool, 14) => apply("? != ?", &[Struct; 2], |v| {
                (!v.iter().any(|value| value.leaves().contains(&Value::Nil)))
                    .then(|| Value::Bool(v[0] != v[1]))
            }),
            (Bool, 15) => apply("?.flag", &[Struct], |v| Some(v[0].part(0))),
            (Bool, 16) => apply("population_count_gt(?, ?, 1)", &[Bool; 2], |v| {
                Some(Value::Bool(v[0].truth()? & v[1].truth()?))
            }),
            (Bool, 17) => apply("SOME item : $items(?) (item >= 2)", &[Array], |v| {
                let tests = v[0]
                    .leaves()
                    .into_iter()
                    .map(|item| item.number().map_or(Value::Nil, |it| Value::Bool(it >= 2.into())));
                Some(junction(tests, true))
            }),
            (Int, 7 | 8) => apply("?[?]", &[Array, Int], |v| Some(v[0].part(v[1].index()?))),
            (Int, 9..=15) => {
                let (form, operation) = ARITHMETIC[self.random.usize(..ARITHMETIC.len())];
                let operands = vec![self.expression(Int, inner), self.expression(Int, inner)];
                pointwise(form, operands, Int, move |v| {
                    operation(v[0].number()?, v[1].number()?).map(Value::Int)
                })
            }
            (Int, 16 | 17) => self.call(inner),
            (Array, 7..=10) => apply("? with [?] := ?", &[Array, Int, Int], |v| {
                Some(v[0].with(v[1].index()?, v[2].clone()))
            }),
            (Array, 11..=13) => apply("?.cells", &[Struct], |v| Some(v[0].part(1))),
            (Struct, 7..=12) => {
                apply("? with .cells := {?, ?, ?}", &[Struct, Int, Int, Int], |v| {
                    Some(v[0].with(1, Value::Parts(v[1..].to_vec())))
                })
            }
            (Struct, _) => apply("? with .cells[?] := ?", &[Struct, Int, Int], |v| {
                Some(v[0].with(1, v[0].part(1).with(v[1].index()?, v[2].clone())))
            }),
            _ => self.binder(type_, inner),
        }
    }

    fn atom(&mut self, type_: Type, context: Context) -> Expression {
        match (type_, self.random.u8(..4)) {
            (Type::Int, 0) => {
                let value = self.random.i32(-1..4);
                expression(value.to_string(), move |_, _, _| int(value))
            }
            (Type::Bool, 0) => {
                let value = self.random.bool();
                expression(value.to_string(), move |_, _, _| Value::Bool(value))
            }
            (Type::Int, 1 | 2) if context.locals > 0 => {
                let local = self.random.usize(..context.locals);
                expression(format!("v{local}"), move |_, _, locals| locals[local].clone())
            }
            _ => {
                let streams: Vec<_> =
                    (0..context.readable).filter(|&stream| self.types[stream] == type_).collect();
                let stream = streams[self.random.usize(..streams.len())];
                let ahead = usize::from(stream < INPUTS.len() && self.random.u8(..30) == 0);
                expression(format!("{}(s{stream})", ["", "X"][ahead]), move |reference, step, _| {
                    reference.read(stream, step + ahead)
                })
            }
        }
    }

    fn temporal(&mut self, type_: Type, context: Context) -> Expression {
        if context.may_look_ahead && self.random.bool() {
            let Expression { text, meaning } = self.expression(type_, context);
            return expression(format!("X({text})"), move |reference, step, locals| {
                meaning(reference, step + 1, locals)
            });
        }
        let operand =
            self.expression(type_, Context { readable: context.readable_later, ..context });
        let initial = (self.random.u8(..4) > 0).then(|| self.expression(type_, context));
        let is_typed = type_ == Type::Int && self.random.u8(..4) == 0;
        let second =
            initial.as_ref().map_or(String::new(), |initial| format!(", {}", initial.text));
        expression(
            format!("pre{}({}{second})", if is_typed { "<Small>" } else { "" }, operand.text),
            move |reference, step, locals| {
                let value = match (step, &initial) {
                    (0, None) => nil(type_),
                    (0, Some(initial)) => (initial.meaning)(reference, 0, locals),
                    _ => (operand.meaning)(reference, step - 1, locals),
                };
                if is_typed { value.confined() } else { value }
            },
        )
    }

    fn call(&mut self, context: Context) -> Expression {
        let Some(body) = self.function.clone() else { return self.atom(Type::Int, context) };
        let Expression { text, meaning } = self.expression(Type::Int, context);
        expression(format!("g({text} % 200)"), move |reference, step, locals| {
            meaning(reference, step, locals).number().map_or(Value::Nil, |argument| {
                (body.meaning)(reference, step, &[int(argument % 200)])
            })
        })
    }

    /// A quantifier or a lambda, over `[0, 2]` or a part of it that varies.
    fn binder(&mut self, type_: Type, context: Context) -> Expression {
        type Fold = fn(Vec<Value>) -> Option<Value>;
        fn numbers(values: Vec<Value>) -> Option<impl Iterator<Item = BigInt>> {
            Some(values.iter().map(Value::number).collect::<Option<Vec<_>>>()?.into_iter())
        }
        fn matches(values: Vec<Value>) -> Option<Vec<usize>> {
            let truths = values.iter().map(Value::truth).collect::<Option<Vec<_>>>()?;
            Some((0..truths.len()).filter(|&position| truths[position]).collect())
        }
        let (form, body, fold): (_, _, Fold) = match (type_, self.random.u8(..6)) {
            (Type::Bool, 0..3) => ("ALL @ (?)", Type::Bool, |values| Some(junction(values, false))),
            (Type::Bool, _) => ("SOME @ (?)", Type::Bool, |values| Some(junction(values, true))),
            (Type::Int, 0) => {
                ("SUM @ (?)", Type::Int, |values| Some(Value::Int(numbers(values)?.sum())))
            }
            (Type::Int, 1) => {
                ("PROD @ (?)", Type::Int, |values| Some(Value::Int(numbers(values)?.product())))
            }
            (Type::Int, 2) => {
                ("$min @ (?)", Type::Int, |values| numbers(values)?.min().map(Value::Int))
            }
            (Type::Int, 3) => {
                ("$max @ (?)", Type::Int, |values| numbers(values)?.max().map(Value::Int))
            }
            (Type::Int, 4) => ("SELECT @ (?)", Type::Bool, |values| {
                matches(values).filter(|it| it.len() == 1).map(|it| int(it[0]))
            }),
            (Type::Int, _) => ("SELECT @ (?, 7)", Type::Bool, |values| {
                matches(values).filter(|it| it.len() < 2).map(|it| int(*it.first().unwrap_or(&7)))
            }),
            _ => ("lambda [3]: [@] := ?", Type::Int, |values| Some(Value::Parts(values))),
        };
        let (name, body) = (
            format!("v{}", context.locals),
            self.expression(body, Context { locals: context.locals + 1, ..context }),
        );
        let varies = type_ != Type::Array && self.random.u8(..3) == 0;
        let last = if varies {
            self.atom(Type::Int, context)
        } else {
            expression("2".into(), |_, _, _| int(2))
        };
        let bound = if type_ == Type::Array {
            name
        } else {
            format!("{name} : [0, $min({}, 2)]", last.text)
        };
        expression(
            form.replace('@', &bound).replace('?', &body.text),
            move |reference, step, locals| {
                let values = (last.meaning)(reference, step, locals).number().map(|last| {
                    (0..=small(last).min(2))
                        .map(|value| {
                            (body.meaning)(reference, step, &[locals, &[int(value)]].concat())
                        })
                        .collect()
                });
                values.and_then(fold).unwrap_or(Value::Nil)
            },
        )
    }

    fn value(&mut self, type_: Type) -> Value {
        match type_ {
            Type::Bool => Value::Bool(self.random.bool()),
            Type::Int => int(if self.random.bool() {
                self.random.i32(LOW..=HIGH)
            } else {
                self.random.i32(0..3)
            }),
            Type::Array => Value::Parts((0..SIZE).map(|_| self.value(Type::Int)).collect()),
            Type::Struct => Value::Parts(vec![self.value(Type::Bool), self.value(Type::Array)]),
        }
    }
}

const INPUTS: [Type; 5] = [Type::Bool, Type::Int, Type::Int, Type::Array, Type::Struct];

/// A random model as text, and what it means.
pub struct Case {
    pub text: String,
    pub reference: ReferenceModel,
    pub constraint: Expression,
    pub obligation: Expression,
}

pub fn generate(seed: u64) -> Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let types: Vec<_> =
        INPUTS.into_iter().chain((0..5).map(|_| INPUTS[random.usize(..INPUTS.len())])).collect();
    let (mut generator, mut reference) =
        (Generator { random, types: types.clone(), function: None }, ReferenceModel::default());
    let mut text = format!(
        "Types: int [{LOW}, {HIGH}] Small; struct {{flag: bool, cells: Small^({SIZE})}} Pair;\n"
    );
    let base = Context {
        depth: 3,
        readable: INPUTS.len(),
        readable_later: INPUTS.len(),
        may_look_ahead: false,
        locals: 1,
    };
    let function = generator.expression(Type::Int, Context { depth: 2, ..base });
    text += &format!("Declarations: int g(int); Definitions: g(v0) := {};\n", function.text);
    generator.function = Some(function);
    // Only the last stream may look ahead at others, and no other reads it.
    let last = types.len() - 1;
    for (index, &type_) in types.iter().enumerate() {
        let context = Context {
            readable: index,
            readable_later: last,
            may_look_ahead: index == last,
            locals: 0,
            ..base
        };
        let declaration =
            format!("{} s{index};", ["bool", "Small", "Small^(3)", "Pair"][type_ as usize]);
        let (item, stream) = match generator.random.u8(..3) {
            _ if index < INPUTS.len() => (
                format!("Inputs: {declaration}"),
                Stream::Input((0..LONGEST_RUN).map(|_| generator.value(type_)).collect()),
            ),
            0 => {
                let initial = generator.expression(type_, Context { depth: 1, ..context });
                let next =
                    generator.expression(type_, Context { readable: last.max(index), ..context });
                (
                    format!(
                        "Declarations: {declaration} Definitions: s{index} := {}, {};",
                        initial.text, next.text
                    ),
                    Stream::Memory(initial, next),
                )
            }
            choice => {
                let (mut body, has_range) =
                    (generator.expression(type_, context), choice == 1 || type_ != Type::Int);
                if !has_range {
                    body = pointwise("? % 9", vec![body], Type::Int, |v| {
                        Some(int(v[0].number()? % 9))
                    });
                }
                let declaration = if has_range { &declaration } else { "" };
                (
                    format!("Declarations: {declaration} Definitions: s{index} := {};", body.text),
                    Stream::Defined { body, has_range },
                )
            }
        };
        text += &(item + "\n");
        reference.streams.push(stream);
    }
    let context = Context {
        depth: 2,
        readable: types.len(),
        readable_later: types.len(),
        may_look_ahead: true,
        locals: 0,
    };
    let [constraint, obligation] = [(); 2].map(|()| generator.expression(Type::Bool, context));
    text +=
        &format!("Constraints: {};\nProof Obligations: {};\n", constraint.text, obligation.text);
    Case { text, reference, constraint, obligation }
}
