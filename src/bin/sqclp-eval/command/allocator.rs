//! The allocator of the command, which is mimalloc, and when it returns memory to the system.
//! The setting is not synchronized, so it must be made before any thread starts.

use libmimalloc_sys::{mi_collect, mi_option_set_default, mi_option_t};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` in `mimalloc.h`. The bindings have no name for it.
const PURGE_DELAY: mi_option_t = 15;
/// How long mimalloc keeps freed pages. Longer saves system calls and page faults, and raises the peak memory.
const PURGE_DELAY_MS: std::ffi::c_long = 25;

/// Gives freed pages back to the system sooner than the default of a second. A live model grows its maps in many small
/// steps, and what they leave behind would otherwise be a tenth of its peak. Call this before any thread is started.
pub fn return_freed_memory_soon() {
    // SAFETY: The call writes one integer in mimalloc's table of options, and checks the index itself. That write is
    // not synchronized, but no other thread exists yet.
    unsafe { mi_option_set_default(PURGE_DELAY, PURGE_DELAY_MS) }
}

/// After a limit was met, gives all freed pages back at once. They would count against the limit of the next run.
pub fn return_freed_memory_after(error: &sqclp::Error) {
    if error.kind() == sqclp::ErrorKind::Limit {
        // SAFETY: The call takes no pointer, touches only free pages, and may be made from any thread at any time.
        unsafe { mi_collect(true) }
    }
}
