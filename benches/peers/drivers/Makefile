OUT ?= ../../../target/peers/bin
VENV ?= $(OUT)/../venv
CXXFLAGS = -std=c++17 -O3 -march=native -DNDEBUG

all: $(OUT)/eigen $(OUT)/cholmod $(OUT)/pardiso $(OUT)/petsc $(OUT)/latency.so

$(OUT)/eigen: FLAGS = -fopenmp $(shell pkg-config --cflags eigen3)
$(OUT)/cholmod: FLAGS = -lcholmod $(shell pkg-config --cflags --libs openblas)
$(OUT)/pardiso: FLAGS = -I$(VENV)/include $(firstword $(wildcard $(VENV)/lib/libmkl_rt.so*)) \
	-Wl,--disable-new-dtags,-rpath,$(realpath $(VENV)/lib) -rdynamic
$(OUT)/cholmod $(OUT)/pardiso: CXXFLAGS += -ffp-contract=off
$(OUT)/petsc: FLAGS = $(shell pkg-config --cflags --libs petsc)
$(OUT)/petsc: CXX = mpicxx

$(OUT)/latency.so: latency.cpp Makefile
	mkdir -p $(OUT)
	mpicxx $(CXXFLAGS) -shared -fPIC $< -o $@

$(OUT)/%: %.cpp driver.hpp direct.hpp Makefile
	mkdir -p $(OUT)
	$(CXX) $(CXXFLAGS) $< -o $@ $(FLAGS)
