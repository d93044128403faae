; A view keeps the offset, and each stride goes to the dimension that follows it.
; Here view(i, j, k) = viewed(j, i): two dimensions trade places, and a third is new or broadcast.
(declare-const i Int)
(declare-const j Int)
(declare-const k Int)
(declare-const offset Int)
(declare-const rowStride Int)
(declare-const columnStride Int)
(declare-fun view (Int Int Int) Int)
(declare-fun viewed (Int Int) Int)
(declare-fun rowTerm (Int) Int)
(declare-fun columnTerm (Int) Int)

(define-fun premises () Bool
  (and (= (view i j k) (viewed j i))
       (= (viewed j i) (+ offset (* rowStride (rowTerm j)) (* columnStride (columnTerm i))))))

(define-fun claim () Bool
  (= (view i j k) (+ offset (* columnStride (columnTerm i)) (* rowStride (rowTerm j)) (* 0 k))))

; The premises can be met: sat.
(assert premises)
(check-sat-using smt)

; The claim cannot fail: unsat.
(assert (not claim))
(check-sat-using (then solve-eqs (using-params simplify :som true :arith_lhs true) smt))
