//! The diagnostics of HLL.

crate::rules! {
    SYNTAX = "hll-syntax", Error, "The text does not follow HLL's grammar.";
    UNKNOWN_NAME = "hll-unknown-name", Error,
        "No type, namespace, field or stream has this name here. Only a bare Boolean stream may \
         go undeclared.";
    DUPLICATE = "hll-duplicate", Error,
        "A name is declared twice in one namespace or list, or a stream is defined twice.";
    NOT_DEFINABLE = "hll-not-definable", Error,
        "An input, a constant or a value of a type takes no definition.";
    TYPE_MISMATCH = "hll-type-mismatch", Error,
        "An expression has a type that does not fit its place. Booleans, integers and \
         enumerations never convert.";
    ARITY = "hll-arity", Error,
        "The number of arguments, indices, patterns or components differs from what the type or \
         operator takes.";
    INVALID_TYPE = "hll-invalid-type", Error,
        "A type has no values, a negative size, a parameter that is no scalar, or too many parts.";
    CYCLE = "hll-cycle", Error,
        "A stream depends on itself within one step, or a type or constant on itself. A delay \
         (`pre`, or the next value of a memory) breaks a cycle of streams.";
    UNSUPPORTED = "hll-unsupported", Warning,
        "Balise cannot flatten this to finitely many scalars, so every property of the model is \
         indeterminate.";
    UNDECLARED = "hll-undeclared", Warning,
        "A name that is neither declared nor defined is read as a Boolean that is free at every \
         step. It is often a misspelling.";
    HALF_MEMORY = "hll-half-memory", Warning,
        "A stream has an initial value without a next one, or the reverse. The missing values \
         are free.";
    UNBOUNDED = "hll-unbounded", Warning,
        "An input or memory has integers without bounds, or infinitely many components. Most \
         engines need finite state.";
    UNINITIALISED = "hll-uninitialised-pre", Warning,
        "A `pre` without a second operand is nil at step 0.";
    ALWAYS_NIL = "hll-always-nil", Warning,
        "A constant divisor is zero, or a constant index or value is out of range. A guard can \
         make that harmless.";
    NOT_PORTABLE = "hll-not-portable", Warning,
        "Balise gives this a meaning, but other HLL tools may refuse it.";
    NO_RUN = "hll-no-run", Error,
        "The constraints, or the PROPERTIES of a B root, contradict each other at step 0. Every \
         property is then indeterminate.";
    RUNS_END = "hll-runs-end", Warning,
        "The constraints end every run after some steps, so nothing is checked beyond them. A \
         property is valid only if it holds without those constraints.";
    NOTHING_TO_CHECK = "nothing-to-check", Warning,
        "The model has no proof obligation, so `verify` shows nothing and exits with status 3.";
    FALSIFIED = "falsified", Error,
        "A run of the model, within the constraints, breaks this property.";
    INDETERMINATE = "indeterminate", Warning,
        "The model checker neither proved this property nor found a run that breaks it.";
    BROKEN_CONSTRAINT = "hll-broken-constraint", Error,
        "The inputs of a replayed trace do not meet this constraint.";
    PRECEDENCE = "hll-precedence", Hint,
        "Descriptions of HLL disagree on how `->` groups with `<->` and `#!`, and prefix `-` \
         with `^`. Parentheses settle it.";
    FREE_STREAM = "hll-free-stream", Hint,
        "A stream that is declared and never defined is free, like an input.";
}
