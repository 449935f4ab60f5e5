//! Libraries of functions in the AMPL Solver Library's interface, `funcadd.h`.
//!
//! A library runs its own code in this process. So only `AMPLFUNC` or the caller names one, never a model.

use std::ffi::{CStr, CString, c_char, c_int, c_long, c_void};
use std::path::PathBuf;
use std::ptr::{null, null_mut};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use libloading::Library;
use rustc_hash::FxHashMap;

use crate::graph::Imported;
use crate::source::{Error, Result};

/// The release of the interface that [`Exports`] follows.
const INTERFACE_DATE: c_long = 20120830;
/// The bits of a function's type for a result that is text or random, and for arguments that are written to.
const NOT_PLAIN: c_int = 2 | 4 | 16;
const TAKES_TEXT: c_int = 1;

type Pointer = *mut c_void;
type Routine = unsafe extern "C" fn(*mut ArgumentList) -> f64;

#[repr(C)]
struct ArgumentList {
    count: c_int,
    real_count: c_int,
    places: *const c_int,
    reals: *mut f64,
    texts: *const *const c_char,
    first: *mut f64,
    second: *mut f64,
    is_unwanted: *const c_char,
    own_data: Pointer,
    exports: *const Exports,
    internal: [Pointer; 2],
    error: *const c_char,
    memory: *mut Blocks,
    private: Pointer,
    directions: [c_int; 4],
}

/// What a library may call. Most of it is the C library's input and output, under other names.
#[repr(C)]
struct Exports {
    standard_error: Pointer,
    add: unsafe extern "C" fn(*const c_char, Routine, c_int, c_int, Pointer, *mut Exports),
    date: c_long,
    printing: [Pointer; 6],
    crypto_and_reader: [Pointer; 2],
    at_exit_and_reset: [extern "C" fn(); 2],
    temporary_memory: unsafe extern "C" fn(*mut Blocks, usize) -> Pointer,
    add_table_handler: extern "C" fn(),
    private: *mut Registry,
    sort: Pointer,
    standard_streams: [Pointer; 2],
    files: [Pointer; 31],
    auxiliary: Pointer,
    getenv: Pointer,
    on_break: [Pointer; 2],
    bounded_printing: [Pointer; 2],
    add_random: [extern "C" fn(); 2],
}

const FILE_FUNCTIONS: &str = "clearerr fclose fdopen feof ferror fflush fgetc fgets fileno fopen fputc fputs fread freopen fscanf \
    fseek ftell fwrite pclose perror popen puts rewind scanf setbuf setvbuf sscanf tempnam tmpfile tmpnam ungetc";

/// Memory that a function asks for, which lasts until it returns.
type Blocks = Vec<Vec<u128>>;
type Registry = FxHashMap<String, Function>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Function {
    routine: Routine,
    kind: c_int,
    /// Exactly so many, or if negative, at least `-(arity + 1)`.
    arity: c_int,
    own_data: Pointer,
    exports: *const Exports,
}

// SAFETY: the pointers lead into libraries that are never unloaded, and every call holds `LIBRARIES`.
unsafe impl Send for Function {}
unsafe impl Sync for Function {}

/// The functions of each library that has been loaded. Libraries keep caches, so calls take turns under this lock too.
static LIBRARIES: LazyLock<Mutex<FxHashMap<PathBuf, Registry>>> = LazyLock::new(Mutex::default);

/// The function of this name in the first library that has it: of `given`, and then of `AMPLFUNC`, one a line.
pub(super) fn find(name: &str, given: &[PathBuf]) -> Result<Option<Function>> {
    let listed = std::env::var("AMPLFUNC").unwrap_or_default();
    let listed = listed.lines().map(|line| line.trim().trim_matches(['"', '\''])).filter(|line| !line.is_empty());
    let mut libraries = LIBRARIES.lock().unwrap_or_else(PoisonError::into_inner);
    for path in given.iter().cloned().chain(listed.map(PathBuf::from)) {
        let path = path.canonicalize().unwrap_or(path);
        if !libraries.contains_key(&path) {
            let cannot = |cause| Error::new(format!("cannot load the functions of {}: {cause}", path.display()));
            libraries.insert(path.clone(), load(&path).map_err(cannot)?);
        }
        if let Some(&function) = libraries[&path].get(name) {
            return Ok(Some(function));
        }
    }
    Ok(None)
}

fn load(path: &PathBuf) -> Result<Registry, libloading::Error> {
    // SAFETY: whoever names a library vouches that it follows the interface. It and its exports are never freed.
    unsafe {
        let library: &Library = Box::leak(Box::new(Library::new(path)?));
        let announce =
            library.get::<unsafe extern "C" fn(*mut Exports)>(b"funcadd_ASL").or_else(|_| library.get(b"funcadd"))?;
        let (mut registry, exports) = (Registry::default(), Box::into_raw(Box::new(exports()?)));
        (*exports).private = &raw mut registry;
        announce(exports);
        (*exports).private = null_mut();
        Ok(registry)
    }
}

unsafe fn exports() -> Result<Exports, libloading::Error> {
    #[cfg(unix)]
    let system = Library::from(libloading::os::unix::Library::this());
    #[cfg(not(unix))]
    let system = unsafe { Library::new("msvcrt.dll") }?;
    let find = |name: &str| unsafe { system.get::<Pointer>(name.as_bytes()) }.map_or(null_mut(), |found| *found);
    let either =
        |name: &str| Some(find(name)).filter(|found| !found.is_null()).unwrap_or_else(|| find(&format!("_{name}")));
    let open = unsafe {
        system
            .get::<unsafe extern "C" fn(c_int, *const c_char) -> Pointer>(b"fdopen")
            .or_else(|_| system.get(b"_fdopen"))
    }?;
    let [input, output, errors] =
        [(0, c"r"), (1, c"w"), (2, c"w")].map(|(number, mode)| unsafe { open(number, mode.as_ptr()) });
    let mut file_functions = FILE_FUNCTIONS.split_whitespace().map(either);
    let exports = Exports {
        standard_error: errors,
        add,
        date: INTERFACE_DATE,
        printing: ["fprintf", "printf", "sprintf", "vfprintf", "vsprintf", "strtod"].map(either),
        crypto_and_reader: [null_mut(); 2],
        at_exit_and_reset: [pass_over; 2],
        temporary_memory,
        add_table_handler: pass_over,
        private: null_mut(),
        sort: if cfg!(target_env = "gnu") { find("qsort_r") } else { null_mut() },
        standard_streams: [input, output],
        files: std::array::from_fn(|_| file_functions.next().unwrap_or(null_mut())),
        auxiliary: null_mut(),
        getenv: find("getenv"),
        on_break: [null_mut(); 2],
        bounded_printing: ["snprintf", "vsnprintf"].map(either),
        add_random: [pass_over; 2],
    };
    std::mem::forget(system);
    Ok(exports)
}

/// In C's convention the caller cleans up, so a function may ignore any arguments.
extern "C" fn pass_over() {}

unsafe extern "C" fn add(
    name: *const c_char,
    routine: Routine,
    kind: c_int,
    arity: c_int,
    own_data: Pointer,
    exports: *mut Exports,
) {
    // SAFETY: the library passes a C string, and the exports that `load` gave it.
    if let Some(registry) = unsafe { (*exports).private.as_mut() }.filter(|_| kind & NOT_PLAIN == 0) {
        let name = unsafe { CStr::from_ptr(name) }.to_string_lossy().into_owned();
        registry.entry(name).or_insert(Function { routine, kind, arity, own_data, exports });
    }
}

unsafe extern "C" fn temporary_memory(blocks: *mut Blocks, bytes: usize) -> Pointer {
    // SAFETY: the function passes the `memory` of its argument list.
    let Some(blocks) = (unsafe { blocks.as_mut() }) else { return null_mut() };
    blocks.push(vec![0; bytes.div_ceil(size_of::<u128>())]);
    blocks.last_mut().map_or(null_mut(), |block| block.as_mut_ptr().cast())
}

/// A function with the texts among its arguments filled in.
#[derive(Debug)]
struct Bound {
    name: String,
    function: Function,
    /// For each argument its place among the reals, or `-(place + 1)` among the texts.
    places: Vec<c_int>,
    texts: Vec<CString>,
}

impl Function {
    /// `arguments` has each text, and `None` for each number. The result is `None` if the function does not take these.
    pub fn bind(self, name: &str, arguments: &[Option<CString>]) -> Option<Arc<dyn Imported>> {
        let (count, texts) =
            (c_int::try_from(arguments.len()).ok()?, Vec::from_iter(arguments.iter().flatten().cloned()));
        let fits = if self.arity < 0 { count >= -(self.arity + 1) } else { count == self.arity };
        let mut next = [0, -1];
        let place = |text: &Option<CString>| {
            let (next, step) = if text.is_some() { (&mut next[1], -1) } else { (&mut next[0], 1) };
            std::mem::replace(next, *next + step)
        };
        let bound =
            Bound { name: name.to_owned(), function: self, places: arguments.iter().map(place).collect(), texts };
        (fits && (bound.texts.is_empty() || self.kind & TAKES_TEXT != 0)).then(|| Arc::new(bound) as _)
    }
}

impl Imported for Bound {
    fn name(&self) -> &str {
        &self.name
    }

    fn evaluate(&self, arguments: &[f64], first: &mut [f64], second: &mut [f64]) -> f64 {
        let room = |values: &mut [f64]| {
            values.fill(0.0);
            if values.is_empty() { null_mut() } else { values.as_mut_ptr() }
        };
        let (mut reals, mut memory) = (smallvec::SmallVec::<[f64; 8]>::from_slice(arguments), Blocks::new());
        let texts = smallvec::SmallVec::<[_; 4]>::from_iter(self.texts.iter().map(|text| text.as_ptr()));
        let (count, text_count) = (self.places.len() as c_int, texts.len() as c_int);
        let mut list = ArgumentList {
            count,
            real_count: count - text_count,
            places: self.places.as_ptr(),
            reals: reals.as_mut_ptr(),
            texts: texts.as_ptr(),
            first: room(first),
            second: room(second),
            is_unwanted: null(),
            own_data: self.function.own_data,
            exports: self.function.exports,
            internal: [null_mut(); 2],
            error: null(),
            memory: &raw mut memory,
            private: null_mut(),
            directions: [count, 0, text_count, 0],
        };
        // A library that iterates may never return from a NaN.
        if !arguments.iter().all(|argument| argument.is_finite()) {
            return f64::NAN;
        }
        let _turn = LIBRARIES.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the list has as many arguments as `bind` checked, and room for all their derivatives.
        let (value, error) = unsafe { ((self.function.routine)(&raw mut list), list.error.as_ref().copied()) };
        // A message that begins with a quote is about the second derivatives, or with an apostrophe about the first.
        match error.map(|letter| letter as u8) {
            None => {}
            Some(b'"') => second.fill(0.0),
            Some(b'\'') => first.fill(f64::NAN),
            Some(_) => return f64::NAN,
        }
        value
    }
}
