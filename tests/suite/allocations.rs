//! Stepping allocates nothing, in the master or in a model's solvers.

use std::alloc::{GlobalAlloc, Layout, System as SystemAllocator};
use std::cell::Cell;

use fmuloop::{Simulation, System};
use fmuloop_fmu::Harness;

struct Counting;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's layout.
        unsafe { SystemAllocator.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's block, which came from `alloc`.
        unsafe { SystemAllocator.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_in(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn the_master_steps_without_allocating() {
    let system = System::open("house-heating-pi").unwrap();
    let mut simulation = None;
    assert!(allocations_in(|| simulation = Simulation::new(&system).ok()) > 0);
    let mut simulation = simulation.unwrap();
    assert_eq!(allocations_in(|| (0..100).for_each(|_| simulation.step().unwrap())), 0);
}

#[test]
fn more_steps_between_the_same_rows_allocate_no_more() {
    let mut system = System::new("lag");
    system.add_model("wave", "Sine").unwrap().add_model("lag", "FirstOrder").unwrap();
    system.connect("wave.y", "lag.u").unwrap().set_component_step("wave", 0.1).unwrap();
    system.set_step(0.001).unwrap();
    let _keeps_the_binary_loaded = Simulation::new(&system).unwrap();
    let [short, long] = [1.0, 9.0].map(|stop| {
        system.set_stop(stop).unwrap().set_record_interval(stop).unwrap();
        allocations_in(|| _ = system.run().unwrap())
    });
    assert_eq!(short, long);
}

#[test]
fn both_solvers_step_without_allocating() {
    for (name, input) in [("FirstOrder", "u"), ("SecondOrder", "u"), ("HouseHeating", "floor_heat")]
    {
        let mut model = Harness::from(
            fmuloop_models::CATALOGUE.iter().find(|entry| entry.name() == name).unwrap(),
        );
        model.step(1.0).unwrap().set(input, 1000.0).unwrap();
        assert_eq!(
            allocations_in(|| (0..100).for_each(|_| _ = model.step(100.0).unwrap())),
            0,
            "{name}"
        );
    }
}
