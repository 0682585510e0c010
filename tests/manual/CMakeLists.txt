foreach(check schema pages cpp reports)
  cornerkit_add_python_test("manual: ${check}" test_${check}.py)
endforeach()
