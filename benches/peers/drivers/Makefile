OUT ?= ../../../target/peers/bin
CXXFLAGS = -std=c++17 -O3 -march=native -DNDEBUG

all: $(OUT)/eigen $(OUT)/cholmod $(OUT)/petsc

$(OUT)/eigen: FLAGS = -fopenmp $(shell pkg-config --cflags eigen3)
$(OUT)/cholmod: FLAGS = -lcholmod $(shell pkg-config --cflags --libs openblas)
$(OUT)/petsc: FLAGS = $(shell pkg-config --cflags --libs petsc)
$(OUT)/petsc: CXX = mpicxx

$(OUT)/%: %.cpp driver.hpp Makefile
	mkdir -p $(OUT)
	$(CXX) $(CXXFLAGS) $< -o $@ $(FLAGS)
